"""The day-ahead bid: only profiles that a known signal would cause. See docs/bidding.md."""

from collections.abc import Iterator
from datetime import date

import numpy as np

from flexcast.models.arrays import Bools, Floats, Ints
from flexcast.models.contracts import Contract
from flexcast.models.control.policy import SignalPolicy
from flexcast.models.control.spot_signals import SpotSignals
from flexcast.models.fleet.day import Fleet
from flexcast.models.fleet.sampled_use import SampledUse
from flexcast.models.grid.feeder import FeederLimits
from flexcast.models.market.auction import accepted_mw
from flexcast.models.market.blending import blended
from flexcast.models.market.lots import lots_to_mw, round_to_lots
from flexcast.models.market.orders import Block, Curves, Orders
from flexcast.models.market.plan import BidPlan
from flexcast.models.market.profiles import Profiles, choose_profiles
from flexcast.models.market.rules import PRICE_DECIMALS, MarketRules
from flexcast.models.market.scenarios import FEWEST_DAYS, MarketHistory, Scenarios, price_scenarios

HEDGE = 0.2
"""How far each profile is drawn towards their mean, since the real prices will not be just those
that it was made for. On simulated fleets this cuts the day-ahead error by 4%."""
FEW_LOTS = 5
"""Below this mean volume, rounding alone gives an imbalance of over 5%."""
FEW_DAYS = 14
"""A choice of when to warn."""


def plan_bid(
    fleet: Fleet, market_history: MarketHistory, rules: MarketRules, policy: SignalPolicy
) -> BidPlan:
    """The orders for the fleet's day: a curve, and an exclusive group of blocks above it."""
    baseline_kwh = fleet.baseline_kwh.sum(axis=0)
    lot_kwh = rules.lot_mw * 1000 * fleet.calendar.period_hours
    scenarios = price_scenarios(market_history, fleet.calendar, fleet.day)
    profiles, flexible = None, _bid_as_flexible(fleet, policy)
    if scenarios and flexible.any():
        profiles = _profiles(fleet, scenarios, max(rules.max_blocks, 1), policy)
    offered_lots = (baseline_kwh[None] if profiles is None else profiles.kwh) / lot_kwh
    lots = round_to_lots(offered_lots, fleet.limit_kwh / lot_kwh)
    distinct = np.sort(np.unique(lots, axis=0, return_index=True)[1])
    value_per_lot = np.zeros(1)
    if profiles:
        profiles = Profiles(profiles.price_per_mwh[distinct], profiles.kwh[distinct])
        value_per_lot = Profiles(profiles.price_per_mwh, lots[distinct].astype(float)).values()
    orders = _orders(fleet.day, lots[distinct], value_per_lot, rules)
    cost, saving = _expectations(fleet, orders, scenarios) if scenarios else (None, None)
    notes = (
        *_size_notes(fleet, float(np.abs(offered_lots).mean()), rules.lot_mw),
        *(_history_notes(scenarios) if flexible.any() else ()),
        *_asset_notes(fleet),
        *FeederLimits(fleet).problems(),
    )
    steered = int(flexible.sum()) if profiles else 0
    return BidPlan(orders, baseline_kwh, profiles, cost, saving, steered, notes)


def _bid_as_flexible(fleet: Fleet, policy: SignalPolicy) -> Bools:
    """The assets whose use will follow the spot price."""
    return fleet.flexible & fleet.under(Contract.SPOT) | fleet.steered & (policy.boldness > 0)


def _profiles(fleet: Fleet, scenarios: Scenarios, count: int, policy: SignalPolicy) -> Profiles:
    usual = SpotSignals(fleet, policy).at(scenarios.probability @ scenarios.price_per_mwh)
    use = SampledUse(fleet, usual)
    passed_on, limits = SpotSignals(fleet, policy, use.rows), FeederLimits(fleet.only(use.rows))

    def use_under(price_per_mwh: Floats) -> Floats:
        return np.array([use.under(limits.keep(passed_on.at(price))) for price in price_per_mwh])

    chosen = choose_profiles(blended(scenarios), use_under, count)
    return Profiles(
        chosen.price_per_mwh, chosen.kwh + HEDGE * (chosen.kwh.mean(axis=0) - chosen.kwh)
    )


def _orders(day: date, lots: Ints, value: Floats, rules: MarketRules) -> Orders:
    """A curve for the profiles' common minimum, and a block for the rest of each."""
    floor, cap = rules.price_limits(day)
    common = lots.min(axis=0)
    curves = Curves(lots_to_mw(common, rules.lot_mw), floor, cap)
    above = (lots > common).any(axis=1)
    if not above.any():
        return Orders(day, curves, ())
    rests = (lots - common)[above]
    limits = np.maximum(_limit_prices(rests.sum(axis=1), value[above], cap), floor)
    blocks = (
        Block(f"flex-{day}-{number:02}", limit, lots_to_mw(rest, rules.lot_mw))
        for number, (limit, rest) in enumerate(zip(limits.tolist(), rests, strict=True), start=1)
    )
    return Orders(day, curves, tuple(blocks))


def _limit_prices(lots: Ints, value: Floats, cap_per_mwh: float) -> Floats:
    """Limits under which the auction picks the block whose value most exceeds its cost.

    A block's surplus is premium + value − Σ spot · volume. The premium is the same for all, so it
    leaves the choice alone. It is as large as the cap allows, because the fleet needs one block.
    """
    premium = (cap_per_mwh * lots - value).min()
    return np.round((premium + value) / lots, PRICE_DECIMALS)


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


def _history_notes(scenarios: Scenarios | None) -> Iterator[str]:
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
