"""Tomorrow's prices for each asset, once the auction has said what was bought."""

import numpy as np

from flexcast.models.arrays import Floats
from flexcast.models.control.bounds import flat_prices
from flexcast.models.control.penalties import penalties
from flexcast.models.control.policy import SignalPolicy
from flexcast.models.control.probing import probes
from flexcast.models.control.spot_signals import SpotSignals
from flexcast.models.control.steering import Aim, Steering
from flexcast.models.control.trimming import Effort
from flexcast.models.fleet.day import Fleet
from flexcast.models.market.auction import Purchase
from flexcast.models.market.intraday_policy import IntradayPolicy
from flexcast.models.market.plan import BidPlan

EFFORT = Effort(rounds=16, first_pace=0.7)
"""A choice: on a smooth problem, more rounds gain nothing."""
OFFERED_SHARES = (0.35, 0.7, 1.0)
"""How far the starts of the search are moved from the real prices to the accepted profile's."""
MIRROR_SWINGS = 4.0
"""The price, in taught swings, that is first tried for a change as large as the assets' power. A
choice."""


def plan_signals(
    fleet: Fleet,
    plan: BidPlan | None,
    purchase: Purchase,
    spot_per_mwh: Floats,
    policy: SignalPolicy,
    intraday: IntradayPolicy,
) -> Floats:
    """(A, T): the spot price, and for steered assets the departures from it that pay."""
    passed_on = SpotSignals(fleet, policy)
    unsteered = passed_on.at(spot_per_mwh, probes(fleet, passed_on.at(spot_per_mwh)))
    if not fleet.steered.any():
        return unsteered
    guesses = [spot_per_mwh.mean() + _mirror_swing(fleet, purchase)]
    if plan and plan.profiles:
        # The volumes decide and not the block's name, since the user may have traded besides it.
        nearest = (plan.profiles.kwh - purchase.kwh).std(axis=1).argmin()
        offered = plan.profiles.price_per_mwh[nearest]
        guesses += [spot_per_mwh + share * (offered - spot_per_mwh) for share in OFFERED_SHARES]
    starts = [np.where(fleet.steered[:, None], passed_on.at(g), unsteered) for g in guesses]
    worth = penalties(fleet, fleet.calendar.signal_period(fleet.day), policy, intraday)
    aim = Aim(purchase.kwh, worth, unsteered, fleet.steered)
    return Steering(fleet, aim).follow([unsteered, *starts], EFFORT)


def fallback_signals(fleet: Fleet, policy: SignalPolicy) -> Floats:
    """(A, T): flat prices, for a day on which nothing better can be planned."""
    return np.repeat(flat_prices(fleet, policy), len(fleet.periods), axis=1)


def _mirror_swing(fleet: Fleet, purchase: Purchase) -> Floats:
    """Cheap where more than the baseline was bought: a start for a purchase never offered."""
    power_kwh = fleet.max_kw[fleet.steered].sum() * fleet.calendar.period_hours
    surplus = (purchase.kwh - fleet.baseline_kwh.sum(axis=0)) / power_kwh
    swing_per_mwh = np.mean([outlook.response.swing_per_mwh for outlook in fleet.steered_outlooks])
    return -MIRROR_SWINGS * swing_per_mwh * np.clip(surplus, -0.5, 0.5)
