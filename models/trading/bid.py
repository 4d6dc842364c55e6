"""The day-ahead bid: only profiles that a known signal would cause. See docs/bidding.md."""

from collections.abc import Iterator
from datetime import date

import numpy as np

from flexcast.models.arrays import Floats, Ints
from flexcast.models.control.policy import SignalPolicy
from flexcast.models.control.shaping import asset_swings, fleet_boldness, within_bounds
from flexcast.models.control.shedding_shares import shedding_shares
from flexcast.models.control.steering import Steering
from flexcast.models.fleet.day import Fleet
from flexcast.models.grid.feeder import FeederLimits
from flexcast.models.market.auction import accepted_mw
from flexcast.models.market.lots import lots_to_mw, round_to_lots
from flexcast.models.market.orders import Block, Curves, Orders
from flexcast.models.market.plan import BidPlan
from flexcast.models.market.profiles import Profiles, choose_profiles
from flexcast.models.market.rules import PRICE_DECIMALS, MarketRules
from flexcast.models.market.scenarios import FEWEST_DAYS, MarketHistory, Scenarios, price_scenarios

FEW_LOTS = 5
"""Below this mean volume, rounding alone gives an imbalance of over 5%."""
FEW_DAYS = 14


def plan_bid(
    fleet: Fleet, market_history: MarketHistory, rules: MarketRules, policy: SignalPolicy
) -> BidPlan:
    """The orders for the fleet's day: a curve, and an exclusive group of blocks above it."""
    baseline_kwh = fleet.baseline_kwh.sum(axis=0)
    lot_kwh = rules.lot_mw * 1000 * fleet.calendar.period_hours
    scenarios = price_scenarios(market_history, fleet.calendar, fleet.day)
    recent = scenarios.recent if scenarios else None
    profiles = None
    if scenarios and fleet.steered.any() and policy.boldness > 0:
        profiles = _profiles(fleet, scenarios, max(rules.max_blocks, 1), policy)
    offered_lots = (baseline_kwh[None] if profiles is None else profiles.kwh) / lot_kwh
    lots = round_to_lots(offered_lots, fleet.limit_kwh / lot_kwh)
    distinct = np.sort(np.unique(lots, axis=0, return_index=True)[1])
    if profiles:
        profiles = Profiles(profiles.price_per_mwh[distinct], profiles.kwh[distinct])
    orders = _orders(fleet.day, lots[distinct], recent.level_per_mwh if recent else 0.0, rules)
    cost, saving = _expectations(fleet, orders, scenarios) if scenarios else (None, None)
    notes = (
        *_size_notes(fleet, float(np.abs(offered_lots).mean()), rules.lot_mw),
        *_history_notes(fleet, scenarios),
        *_asset_notes(fleet),
        *FeederLimits(fleet).problems(),
    )
    steered = int(fleet.steered.sum()) if profiles else 0
    return BidPlan(orders, baseline_kwh, profiles, recent, cost, saving, steered, notes)


def _profiles(fleet: Fleet, scenarios: Scenarios, count: int, policy: SignalPolicy) -> Profiles:
    steering, shedding, hours = Steering(fleet), shedding_shares(fleet), fleet.calendar.period_hours
    boldness = fleet_boldness(fleet, policy)

    def use_under(price_per_mwh: Floats) -> Floats:
        swings = (
            asset_swings(price, scenarios.recent, shedding, hours, boldness)
            for price in price_per_mwh
        )
        signals = (steering.limits.keep(within_bounds(fleet, swing, policy)) for swing in swings)
        return np.array([steering.predict(signal).sum(axis=0) for signal in signals])

    return choose_profiles(scenarios, use_under, count)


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
    """The expected cost, and the saving against the baseline after valuing any change in energy."""
    price = scenarios.price_per_mwh
    bought_mwh = accepted_mw(orders, price) * fleet.calendar.period_hours
    moved_mwh = bought_mwh - fleet.baseline_kwh.sum(axis=0) / 1000
    cost = (price * bought_mwh).sum(axis=1)
    saving = ((scenarios.recent.level_per_mwh - price) * moved_mwh).sum(axis=1)
    return float(scenarios.probability @ cost), float(scenarios.probability @ saving)


def _size_notes(fleet: Fleet, mean_lots: float, lot_mw: float) -> Iterator[str]:
    if fleet.metered.any() and mean_lots < FEW_LOTS:
        verdict = "too small to bid" if mean_lots < 1 else "small, and loses much to rounding"
        yield (
            f"The fleet is {verdict}: its mean volume is {mean_lots * lot_mw:.3g} MW, and a lot is"
            f" {lot_mw:g} MW. Set a smaller lot_mw if you trade through a larger party."
        )


def _history_notes(fleet: Fleet, scenarios: Scenarios | None) -> Iterator[str]:
    if not fleet.steered.any():
        return
    if scenarios is None:
        yield f"No flexibility is bid: fewer than {FEWEST_DAYS} past days have spot prices."
    elif (days := len(scenarios.probability)) < FEW_DAYS:
        yield f"Few profiles are offered: only {days} past days have spot prices."


def _asset_notes(fleet: Fleet) -> Iterator[str]:
    active = fleet.active.any(axis=1)
    if unmetered := np.count_nonzero(active & ~fleet.metered):
        yield f"Nothing is bought for {unmetered} of the assets, for want of readings."
    if unknown := np.count_nonzero(active & fleet.metered & ~fleet.known):
        yield (
            f"The price response of {unknown} of the assets is not known yet, so no flexibility is"
            " bid for them."
        )
