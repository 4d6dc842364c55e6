"""The day-ahead bid: only profiles that a known signal would cause. docs/bidding.md has the sums."""

from datetime import date

import numpy as np

from flexcast.models.arrays import Floats, Ints
from flexcast.models.control.policy import SignalPolicy
from flexcast.models.control.shaping import PriceScale, swing_of, within_bounds
from flexcast.models.control.steering import Steering
from flexcast.models.market.auction import clear
from flexcast.models.market.fleet import Fleet
from flexcast.models.market.lots import lots_to_mw, round_to_lots
from flexcast.models.market.orders import Block, Curves, Orders
from flexcast.models.market.plan import BidPlan
from flexcast.models.market.profiles import Profiles, choose_profiles
from flexcast.models.market.rules import PRICE_DECIMALS, MarketRules
from flexcast.models.market.scenarios import FEWEST_DAYS, MarketHistory, Scenarios, price_scenarios

FEW_LOTS = 5
"""Below this mean volume, rounding alone gives an imbalance of over 5%."""


def plan_bid(
    fleet: Fleet, market_history: MarketHistory, rules: MarketRules, policy: SignalPolicy
) -> BidPlan:
    """The orders for the fleet's day: a curve, and an exclusive group of blocks above it."""
    baseline_kwh = fleet.baseline_kwh.sum(axis=0)
    lot_kwh = rules.lot_mw * 1000 * fleet.calendar.period_hours
    scenarios = price_scenarios(market_history, fleet.calendar, fleet.day)
    scale = scenarios and PriceScale(scenarios.level_per_mwh, scenarios.spread_per_mwh)
    profiles = None
    if scenarios and scale and fleet.steered.any() and policy.boldness > 0:
        profiles = _profiles(fleet, scenarios, scale, rules, policy)
    offered_kwh = baseline_kwh[None] if profiles is None else profiles.kwh
    lots = round_to_lots(offered_kwh / lot_kwh, fleet.limit_kwh / lot_kwh)
    distinct = np.sort(np.unique(lots, axis=0, return_index=True)[1])
    if profiles is not None:
        profiles = Profiles(profiles.price_per_mwh[distinct], profiles.kwh[distinct])
    orders = _orders(fleet.day, lots[distinct], scale.level_per_mwh if scale else 0.0, rules)
    cost, saving = _expectations(fleet, orders, scenarios) if scenarios else (None, None)
    notes = _notes(fleet, float(np.abs(offered_kwh).mean()) / lot_kwh, scenarios, rules)
    steered = 0 if profiles is None else int(fleet.steered.sum())
    return BidPlan(orders, baseline_kwh, profiles, scale, cost, saving, steered, notes)


def _profiles(
    fleet: Fleet, scenarios: Scenarios, scale: PriceScale, rules: MarketRules, policy: SignalPolicy
) -> Profiles:
    steering = Steering(fleet)

    def use_under(price_per_mwh: Floats) -> Floats:
        swings = swing_of(price_per_mwh, scale, fleet.calendar.period_hours, policy.boldness)
        signals = (within_bounds(fleet, swing, policy) for swing in swings)
        return np.array([steering.predict(signal).sum(axis=0) for signal in signals])

    return choose_profiles(scenarios, use_under, max(rules.max_blocks, 1))


def _orders(day: date, lots: Ints, value_per_mwh: float, rules: MarketRules) -> Orders:
    """A curve for the profiles' common minimum, and a block for the rest of each."""
    floor, cap = rules.price_limits(day)
    common = lots.min(axis=0)
    curves = Curves(lots_to_mw(common, rules.lot_mw), floor, cap)
    volumes = [lots_to_mw(row, rules.lot_mw) for row in lots - common if row.any()]
    if not volumes:
        return Orders(day, curves, ())
    limits = _limit_prices(np.sum(volumes, axis=1), min(max(value_per_mwh, floor), cap), cap)
    blocks = (
        Block(f"flex-{day}-{number:02}", round(float(limit), PRICE_DECIMALS), mw)
        for number, (limit, mw) in enumerate(zip(limits, volumes, strict=True), start=1)
    )
    return Orders(day, curves, tuple(blocks))


def _limit_prices(volume: Floats, value_per_mwh: float, cap_per_mwh: float) -> Floats:
    """Limits under which the auction picks the block that is cheapest after valuing its energy.

    A block's surplus is premium + Σ (value − spot) · volume. The value stops the auction from
    picking the profile that empties the stores. The premium is the same for all, so it leaves the
    choice alone, and is as large as the cap allows, because the fleet needs one of the blocks.
    """
    premium = (cap_per_mwh - value_per_mwh) * volume.min()
    return value_per_mwh + premium / volume


def _expectations(fleet: Fleet, orders: Orders, scenarios: Scenarios) -> tuple[float, float]:
    """The expected cost, and the saving after valuing any change in energy."""
    price = scenarios.price_per_mwh
    likely = np.argsort(-scenarios.probability)[:60]
    price, probability = price[likely], scenarios.probability[likely]
    bought_mwh = np.array([clear(orders, row, fleet.calendar).kwh for row in price]) / 1000
    moved_mwh = bought_mwh - fleet.baseline_kwh.sum(axis=0) / 1000
    cost = (price * bought_mwh).sum(axis=1)
    saving = ((scenarios.level_per_mwh - price) * moved_mwh).sum(axis=1)
    return float(np.average(cost, weights=probability)), float(
        np.average(saving, weights=probability)
    )


def _notes(
    fleet: Fleet, mean_lots: float, scenarios: Scenarios | None, rules: MarketRules
) -> tuple[str, ...]:
    notes = []
    size = f"its mean volume is {mean_lots * rules.lot_mw:.3g} MW and a lot is {rules.lot_mw:g} MW"
    remedy = "Set a smaller lot_mw if you trade through a larger party."
    if mean_lots < 1:
        notes.append(f"The fleet is too small to bid: {size}. {remedy}")
    elif mean_lots < FEW_LOTS:
        notes.append(f"The fleet is small, and loses much to rounding: {size}. {remedy}")
    if scenarios is None and fleet.steered.any():
        notes.append(f"No flexibility is bid: fewer than {FEWEST_DAYS} past days have spot prices.")
    elif scenarios and fleet.steered.any() and len(scenarios.probability) < rules.max_blocks:
        notes.append(
            f"Few profiles are offered: only {len(scenarios.probability)} past days have spot prices."
        )
    active = fleet.active.any(axis=1)
    if unmetered := int((active & ~fleet.metered).sum()):
        notes.append(
            f"Nothing is bought for {unmetered} of the assets, which have no readings yet."
        )
    if unknown := int((active & fleet.metered & ~fleet.known).sum()):
        notes.append(
            f"The price response of {unknown} of the assets is not known yet, so they are bid as inflexible."
        )
    return tuple(notes)
