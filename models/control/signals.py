"""Tomorrow's prices for each asset, once the auction has said what was bought."""

import numpy as np

from flexcast.models.arrays import Floats
from flexcast.models.control.policy import SignalPolicy
from flexcast.models.control.probing import probing_swings
from flexcast.models.control.shaping import (
    asset_swings,
    flat_prices,
    fleet_boldness,
    publishable,
    within_bounds,
)
from flexcast.models.control.shedding_shares import shedding_shares
from flexcast.models.control.steering import Steering
from flexcast.models.control.trimming import Effort
from flexcast.models.fleet.day import Fleet
from flexcast.models.market.auction import Purchase
from flexcast.models.market.plan import BidPlan
from flexcast.models.market.scenarios import RecentPrices

EFFORT = Effort(rounds=20, first_pace=0.7)
SPOT_SHARE = 0.6
"""How far the first guess is moved from the accepted profile's prices to the real ones."""
MIRROR_SWINGS = 4.0
"""The price, in taught swings, that is first tried for a change as large as the assets' power."""


def plan_signals(
    fleet: Fleet,
    plan: BidPlan | None,
    purchase: Purchase,
    spot_per_mwh: Floats,
    policy: SignalPolicy,
) -> Floats:
    """(A, T): prices that make the fleet use the purchase, in whole cents and within bounds.

    Steered assets start from one signal, which is then trimmed for each of them. Paused assets get
    the flat price. The rest are probed, so that a response is found when they have or get one.
    """
    recent = plan.recent if plan and plan.recent else RecentPrices.of_day(spot_per_mwh)
    probes = probing_swings(fleet, spot_per_mwh, recent)

    def signals_for(swing: Floats) -> Floats:
        swings = np.where(fleet.steered[:, None], swing, probes)
        return publishable(fleet, within_bounds(fleet, swings, policy))

    if not fleet.steered.any():
        return signals_for(probes)
    guesses = [_mirror_swing(fleet, purchase)]
    if plan and plan.profiles:
        # The volumes decide and not the block's name, since the user may have traded besides it.
        nearest = (plan.profiles.kwh - purchase.kwh).std(axis=1).argmin()
        offered = plan.profiles.price_per_mwh[nearest]
        price = offered + SPOT_SHARE * (spot_per_mwh - offered)
        shedding, hours = shedding_shares(fleet), fleet.calendar.period_hours
        guesses.append(asset_swings(price, recent, shedding, hours, fleet_boldness(fleet, policy)))
    steering = Steering(fleet)
    starts = [steering.limits.keep(signals_for(guess)) for guess in guesses]
    start = min(starts, key=lambda signals: steering.miss(signals, purchase.kwh))
    return steering.follow(start, purchase.kwh, first=0, effort=EFFORT)


def fallback_signals(fleet: Fleet, policy: SignalPolicy) -> Floats:
    """(A, T): flat prices, for a day on which nothing better can be planned."""
    return np.repeat(flat_prices(fleet, policy), len(fleet.periods), axis=1)


def _mirror_swing(fleet: Fleet, purchase: Purchase) -> Floats:
    """Cheap where more than the baseline was bought: a start for a purchase never offered."""
    power_kwh = fleet.max_kw[fleet.steered].sum() * fleet.calendar.period_hours
    surplus = (purchase.kwh - fleet.baseline_kwh.sum(axis=0)) / power_kwh
    swing_per_mwh = np.mean([outlook.response.swing_per_mwh for outlook in fleet.steered_outlooks])
    return -MIRROR_SWINGS * swing_per_mwh * np.clip(surplus, -0.5, 0.5)
