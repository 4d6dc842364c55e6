"""Tomorrow's prices for each asset, once the auction has said what was bought."""

import numpy as np

from flexcast.models.arrays import Floats
from flexcast.models.control.policy import SignalPolicy
from flexcast.models.control.probing import probing_swings
from flexcast.models.control.shaping import (
    PriceScale,
    flat_prices,
    price_bounds,
    swing_of,
    within_bounds,
)
from flexcast.models.control.steering import Steering
from flexcast.models.market.auction import Purchase
from flexcast.models.market.fleet import Fleet
from flexcast.models.market.plan import BidPlan
from flexcast.models.market.rules import PRICE_DECIMALS

STEPS = 25
SPOT_SHARE = 0.3
LEAN = 0.03


def plan_signals(
    fleet: Fleet,
    plan: BidPlan | None,
    purchase: Purchase,
    spot_per_mwh: Floats,
    policy: SignalPolicy,
) -> Floats:
    """(A, T): prices in whole cents, within each asset's bounds, that make the fleet use the purchase.

    Steered assets start from the signal of the offered profile nearest to the purchase, and are
    then trimmed one by one. Paused assets get the flat price, and the rest are probed.
    """
    scale = (plan and plan.scale) or PriceScale.of_day(spot_per_mwh)
    hours = fleet.calendar.period_hours
    spot_swing = swing_of(spot_per_mwh, scale, hours, policy.boldness)
    swings = probing_swings(fleet, swing_of(spot_per_mwh, scale, hours, 1.0), policy)
    if not fleet.steered.any():
        return publishable(fleet, within_bounds(fleet, swings, policy))
    offered = _offered_swing(plan, purchase, hours, policy)
    swings[fleet.steered] = offered + SPOT_SHARE * (spot_swing - offered)
    steering = Steering(fleet)
    target_kwh = purchase.kwh + lean_kwh(spot_per_mwh, steering.size_kwh)
    signals = steering.track(within_bounds(fleet, swings, policy), target_kwh, 0, STEPS)
    return publishable(fleet, signals)


def lean_kwh(spot_per_mwh: Floats, size_kwh: float) -> Floats:
    scale = PriceScale.of_day(spot_per_mwh)
    lean = -np.tanh((spot_per_mwh - scale.level_per_mwh) / 30)
    return LEAN * size_kwh * (lean - lean.mean())


def fallback_signals(fleet: Fleet, policy: SignalPolicy) -> Floats:
    """(A, T): flat prices, for a day on which nothing better can be planned."""
    return np.repeat(flat_prices(fleet, policy), len(fleet.periods), axis=1)


def publishable(fleet: Fleet, signals: Floats) -> Floats:
    """In whole cents, and within bounds."""
    return np.clip(np.round(signals, PRICE_DECIMALS), *price_bounds(fleet)) + 0.0


def _offered_swing(
    plan: BidPlan | None, purchase: Purchase, period_hours: float, policy: SignalPolicy
) -> Floats:
    """The swing behind the profile nearest to the purchase, the baseline being one of them.

    The volumes decide and the block's name does not, since trades may have been made besides it.
    """
    if plan is None or plan.profiles is None or plan.scale is None:
        return np.zeros_like(purchase.kwh)
    swings = swing_of(plan.profiles.price_per_mwh, plan.scale, period_hours, policy.boldness)
    swings = np.vstack([swings, np.zeros_like(purchase.kwh)])
    gap_kwh = np.vstack([plan.profiles.kwh, plan.baseline_kwh]) - purchase.kwh
    return swings[gap_kwh.std(axis=1).argmin()]
