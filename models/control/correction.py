"""Revised prices for the periods still ahead, as the meters drift from the purchase."""

import numpy as np

from flexcast.models.arrays import Floats
from flexcast.models.control.policy import SignalPolicy
from flexcast.models.control.signals import lean_kwh, publishable
from flexcast.models.control.steering import Steering
from flexcast.models.market.auction import Purchase
from flexcast.models.market.fleet import Fleet

STEPS = 4
PERSISTENCE = 0.5
MEMORY_HOURS = 3.0
FADE_HOURS = 6.0


def correct_signals(
    fleet: Fleet,
    purchase: Purchase,
    signals: Floats,
    used_kwh: Floats,
    now: int,
    policy: SignalPolicy,
    *,
    spot_per_mwh: Floats | None = None,
    following: Floats | None = None,
) -> Floats:
    """(A, T): the day's signals, revised for the periods after `now`, which is in progress."""
    first = max(now + 1 - fleet.periods.start, 0)
    if policy.correction == "off" or first >= len(fleet.periods) or not fleet.steered.any():
        return signals
    steering = Steering(fleet)
    hours = fleet.calendar.period_hours
    error_kwh = np.nan_to_num(used_kwh - steering.predict(signals)).sum(axis=0)[:first]
    weight = np.exp(-np.arange(first)[::-1] * hours / MEMORY_HOURS)
    drift = PERSISTENCE * (weight @ error_kwh) * hours / MEMORY_HOURS
    ahead = np.maximum(np.arange(len(fleet.periods)) - first, 0) * hours
    target_kwh = purchase.kwh - drift * np.exp(-ahead / FADE_HOURS)
    if spot_per_mwh is not None:
        target_kwh += lean_kwh(spot_per_mwh, steering.size_kwh)
    revised = publishable(fleet, steering.track(signals, target_kwh, first, STEPS))
    revised[:, :first] = signals[:, :first]
    return revised
