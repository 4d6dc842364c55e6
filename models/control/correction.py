"""Revised prices for the periods still ahead, as the meters drift from the position."""

import numpy as np

from flexcast.models.arrays import Floats
from flexcast.models.control.bounds import publishable
from flexcast.models.control.policy import SignalPolicy
from flexcast.models.control.steering import Aim, Steering
from flexcast.models.control.trimming import Effort
from flexcast.models.fleet.answers import use_kwh
from flexcast.models.fleet.day import Fleet
from flexcast.models.fleet.progress import DayInProgress
from flexcast.models.response.flexibility.tracking import price_changes

EFFORT = Effort(rounds=3, first_pace=0.3)
"""Small, since the next hour's correction carries on from this one."""


def correct_signals(day: DayInProgress, shown: Floats, aim: Aim, policy: SignalPolicy) -> Floats:
    """The day's signals (A, T), revised from `aim.first` on. Nothing is kept between calls."""
    fleet, following = day.fleet, day.visible_following
    if not aim.movable.any():
        return shown
    if policy.correction == "resolve":
        return Steering(fleet, aim, following).follow([shown], EFFORT)
    expected_kwh = use_kwh(fleet, shown, following)
    error_kwh, adaptive = day.closed_kwh - expected_kwh, policy.correction == "adaptive"
    change = _tohidi_change(fleet, expected_kwh, error_kwh, aim, adaptive)
    return np.where(change == 0, shown, publishable(fleet, shown + change))


def _tohidi_change(
    fleet: Fleet,
    expected_kwh: Floats,
    error_kwh: Floats,
    aim: Aim,
    adaptive: bool,
) -> Floats:
    """(A, T) per MWh. His laws steer one asset, so each gets a part of the gap by its power.

    They are feedback laws, so only the prices up to the next correction are changed. Applied to
    the whole day again each hour, the linearisation's errors would pile up.
    """
    rows, first = aim.movable, aim.first
    power_kw = fleet.max_kw[rows, None] * fleet.active[rows]
    share = power_kw / np.maximum(power_kw.sum(axis=0), 1e-9)
    change = np.zeros_like(expected_kwh)
    change[rows] = price_changes(
        np.array([outlook.response.flexibility for outlook in fleet.outlooks_of(rows)]),
        fleet.baseline_kwh[rows],
        expected_kwh[rows],
        expected_kwh[rows] + share * (aim.target_kwh - expected_kwh.sum(axis=0)),
        expected_kwh[rows] + error_kwh[rows],
        first,
        fleet.calendar.period_hours,
        adaptive,
    )
    change[:, first + round(1 / fleet.calendar.period_hours) :] = 0
    return change
