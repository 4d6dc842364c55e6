"""Revised prices for the periods still ahead, as the meters drift from the purchase."""

import numpy as np

from flexcast.models.arrays import Floats
from flexcast.models.control.policy import SignalPolicy
from flexcast.models.control.shaping import publishable
from flexcast.models.control.steering import Steering
from flexcast.models.control.trimming import Effort
from flexcast.models.fleet.day import Fleet
from flexcast.models.market.auction import Purchase
from flexcast.models.response.flexibility.tracking import price_changes

EFFORT = Effort(rounds=3, first_pace=0.3)
"""Small, since the next hour's correction carries on from this one."""
FADE_HOURS = 4.0
"""How long a plain load stays off its forecast."""
MEMORY_HOURS = 6.0
LASTING_SHARE = 0.3
"""Of a store's mean error. The rest is energy taken early or late, which does not go on."""


def correct_signals(
    fleet: Fleet,
    purchase: Purchase,
    signals: Floats,
    used_kwh: Floats,
    now: int,
    policy: SignalPolicy,
    *,
    following: Floats | None = None,
) -> Floats:
    """The day's signals (A, T), revised for the periods after `now`, which is in progress.

    `used_kwh` (A, T) is NaN where a meter has not reported. `following` (A, n) has the next day's
    signals once they are published. Nothing is kept between calls.
    """
    first = max(now + 1 - fleet.periods.start, 0)
    if policy.correction == "off" or first >= len(fleet.periods) or not fleet.steered.any():
        return signals
    steering = Steering(fleet, following)
    expected_kwh = steering.predict(signals)
    closed = np.arange(len(fleet.periods)) < first - 1
    error_kwh = np.where(closed & fleet.active, used_kwh - expected_kwh, np.nan)
    target_kwh = purchase.kwh - _plain_drift_kwh(fleet, error_kwh[~fleet.steered])
    if policy.correction == "resolve":
        target_kwh -= _store_drift_kwh(fleet, error_kwh[fleet.steered], first)
        return steering.follow(signals, target_kwh, first, EFFORT)
    adaptive = policy.correction == "adaptive"
    change = _tohidi_change(fleet, expected_kwh, error_kwh, target_kwh, first, adaptive)
    revised = np.where(change == 0, signals, publishable(fleet, signals + change))
    return steering.limits.keep(revised, first)


def _plain_drift_kwh(fleet: Fleet, error_kwh: Floats) -> Floats:
    """(T,): each asset's latest error, fading from then on."""
    time = np.arange(error_kwh.shape[1])
    latest = np.where(np.isnan(error_kwh), 0, time).max(axis=1, keepdims=True)
    latest_kwh = np.nan_to_num(np.take_along_axis(error_kwh, latest, axis=1))
    age_hours = (time - latest) * fleet.calendar.period_hours
    return (latest_kwh * (age_hours > 0) * np.exp(-np.abs(age_hours) / FADE_HOURS)).sum(axis=0)


def _store_drift_kwh(fleet: Fleet, error_kwh: Floats, first: int) -> float:
    """The lasting part of the steered assets' recent mean error."""
    rate = fleet.calendar.period_hours / MEMORY_HOURS
    weight = rate * np.exp(-rate * np.arange(first)[::-1])
    return LASTING_SHARE * float(np.nansum(error_kwh[:, :first], axis=0) @ weight)


def _tohidi_change(
    fleet: Fleet,
    expected_kwh: Floats,
    error_kwh: Floats,
    target_kwh: Floats,
    first: int,
    adaptive: bool,
) -> Floats:
    """(A, T) per MWh. His laws steer one asset, so each gets a part of the gap by its power.

    They are feedback laws, so only the prices up to the next correction are changed. Applied to
    the whole day again each hour, the linearisation's errors would pile up.
    """
    rows = fleet.steered
    power_kw = fleet.max_kw[rows, None] * fleet.active[rows]
    share = power_kw / np.maximum(power_kw.sum(axis=0), 1e-9)
    change = np.zeros_like(expected_kwh)
    change[rows] = price_changes(
        np.array([outlook.response.flexibility for outlook in fleet.steered_outlooks]),
        fleet.baseline_kwh[rows],
        expected_kwh[rows],
        expected_kwh[rows] + share * (target_kwh - expected_kwh.sum(axis=0)),
        expected_kwh[rows] + error_kwh[rows],
        first,
        fleet.calendar.period_hours,
        adaptive,
    )
    change[:, first + round(1 / fleet.calendar.period_hours) :] = 0
    return change
