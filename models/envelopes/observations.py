"""An asset's last weeks, hour by hour, as requests and a state of charge.

The paper sends requests and measures the state. Here the requests are what prices caused: the
meter's distance from the baseline, in the hours in which the learned model expects a response.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, TypeAlias

import numpy as np
from numba import njit

from flexcast.models import ridge
from flexcast.models.arrays import Bools, Floats, Ints
from flexcast.models.history import Backdrop, History
from flexcast.models.learning.outlook import Outlook
from flexcast.models.weather import TEMPERATURE

StateSource: TypeAlias = Literal["reported", "estimated"]

REPORTED_SHARE = 0.5
"""A reported state is used if this share of the metered hours have one, and it moves."""
ESTIMATE_MEMORY_HOURS = 24.0
"""The estimated store forgets, or errors and load shed for good would pile up in it."""
ESTIMATE_RANGE = np.array([0.02, 0.98])
"""The quantiles of the estimated store's content that count as empty and full."""
REST_HOURS = 8
REST_SWINGS = 0.2
MEMORIES_HOURS = (3.0, 12.0, 48.0)
HARMONICS = np.arange(1, 7)
RIDGE = 1e-3

_ANGLES = 2 * np.pi * np.outer(np.arange(24), HARMONICS) / 24
_DAILY_SHAPES = np.column_stack([np.ones(24), np.cos(_ANGLES), np.sin(_ANGLES)])


@dataclass(frozen=True)
class Course:
    """What a series would be under a flat price."""

    past: Floats
    """For each observed hour."""
    day: Floats
    """For each period of the delivery day."""
    error: float
    """The RMS of what its fit left unexplained."""


@dataclass(frozen=True)
class Observations:
    """Series have one value for each hour, with NaN for what was not measured."""

    hour_of_day: Ints
    used_kw: Floats
    response_kw: Floats
    """What the learned model puts down to prices."""
    at_rest: Bools
    """The price is near its usual level, and stays so for some hours."""
    state: Floats
    """At the hour's end."""
    state_source: StateSource
    least_gain_per_kwh: float
    """An estimated store is no larger than the range that the asset has shown."""
    nominal: Course
    """Of the state: f."""
    baseline_kw: Course
    """The use that keeps the state steady. A second opinion beside the learner's baseline."""


def observe(history: History, state: Floats, outlook: Outlook) -> Observations:
    """`state` is the reported one, as long as `history.kwh`."""
    day, hours = history.calendar.periods_of(outlook.day), _whole_hours(history.backdrop)
    used_kw = _by_hour(history.kwh, hours)
    response_kw = _by_hour(outlook.response_kwh(history), hours)
    hour_of_day, conditions = _conditions(history.backdrop, day)
    source, state = state_source(history, state), _at_ends(state, hours)
    if source == "reported":
        nominal, least_gain = _reported_nominal(conditions, state, response_kw), 0.0
        baseline_kw = _course(conditions, _state_terms(state - np.nanmean(state)), used_kw)
    else:
        baseline_kw = _course(conditions, [response_kw - response_kw.mean()], used_kw)
        state, nominal, least_gain = _estimate(response_kw, used_kw - baseline_kw.past, len(day))
    past_hours, at_rest = hour_of_day[: len(used_kw)], _at_rest(history, outlook, hours)
    return Observations(
        past_hours, used_kw, response_kw, at_rest, state, source, least_gain, nominal, baseline_kw
    )


def state_source(history: History, state: Floats) -> StateSource:
    """Whether the reported state of charge, which is as long as `history.kwh`, can be used."""
    hours = _whole_hours(history.backdrop)
    reported = (at_ends := _at_ends(state, hours))[at_ends == at_ends]
    if not len(reported) or reported.min() == reported.max():
        return "estimated"
    metered = np.count_nonzero(~np.isnan(_by_hour(history.kwh, hours)))
    return "reported" if len(reported) > REPORTED_SHARE * metered else "estimated"


def quantile(values: Floats, shares: Floats) -> Floats:
    """As `np.quantile`, at a fifth of its cost for so few values."""
    return np.interp(shares * (len(values) - 1), np.arange(len(values)), np.sort(values))


def _whole_hours(backdrop: Backdrop) -> range:
    """Where they begin, counted from the history's first period."""
    per_hour = 60 // backdrop.calendar.period_minutes
    return range(-backdrop.first % per_hour, backdrop.now - backdrop.first - per_hour + 1, per_hour)


def _by_hour(kwh: Floats, hours: range) -> Floats:
    whole = kwh[hours.start : hours.start + len(hours) * hours.step]
    return whole.reshape(-1, hours.step) @ np.ones(hours.step)


def _at_ends(series: Floats, hours: range) -> Floats:
    return series[hours.start + hours.step - 1 :: hours.step][: len(hours)]


def _at_rest(history: History, outlook: Outlook, hours: range) -> Bools:
    ahead, response = round(REST_HOURS / history.calendar.period_hours), outlook.response
    away = (
        np.abs(history.signal - response.usual_price_per_mwh) > REST_SWINGS * response.swing_per_mwh
    )
    so_far, starts = np.append(0, away.cumsum()), np.arange(hours.start, hours.stop, hours.step)
    return so_far.take(starts + ahead, mode="clip") == so_far.take(starts, mode="clip")


@lru_cache(maxsize=8)
def _conditions(backdrop: Backdrop, day: range) -> tuple[Ints, Floats]:
    """The hour of day, and regressors for the clock, the weekend and the weather.

    There is a row for each past hour, and then one for each of the day's periods.
    """
    calendar, first = backdrop.calendar, backdrop.first
    offsets = np.array([*_whole_hours(backdrop), *range(day.start - first, day.stop - first)])
    local = calendar.local(range(first, first + int(offsets.max()) + 1))
    hour_of_day = local.slot[offsets] * calendar.period_minutes // 60
    shapes = _DAILY_SHAPES[hour_of_day]
    resting = (local.weekday[offsets] >= 5) | local.holiday[offsets]
    outdoor_c = np.append(backdrop.weather_of(TEMPERATURE), np.nan).take(offsets, mode="clip")
    known = ~np.isnan(outdoor_c)
    warmth = np.where(known, outdoor_c - outdoor_c[known].sum() / max(known.sum(), 1), 0.0) / 5
    return hour_of_day, np.column_stack([shapes, shapes * resting[:, None], warmth])


def _course(conditions: Floats, causes: list[Floats], target: Floats) -> Course:
    """Fit the target to the conditions and to what prices caused, and keep only the first part."""
    hours, width = len(target), conditions.shape[1]
    table = np.vstack([conditions[:hours].T, *causes, target])
    if (unknown := np.isnan(sum(causes, target))).any():
        table = table[:, ~unknown]
    moments = table @ table.T
    penalties = RIDGE * moments.diagonal()[:-1] + 1e-9
    penalties[0] = 1e-9
    weights = ridge.solve_leading(ridge.factor(moments, penalties), moments[-1, :-1])
    errors, fitted = table[-1] - weights @ table[:-1], conditions @ weights[:width]
    return Course(fitted[:hours], fitted[hours:], math.sqrt(errors @ errors / max(len(errors), 1)))


def _reported_nominal(conditions: Floats, state: Floats, response_kw: Floats) -> Course:
    """The paper learns f in weeks without requests. Here their effect is fitted and left out."""
    moved_kwh = [_stored_kwh(response_kw - response_kw.mean(), hours) for hours in MEMORIES_HOURS]
    return _course(conditions, moved_kwh, state)


def _state_terms(offset: Floats) -> list[Floats]:
    """Power goes into moving the state, into holding it there, and into slower stores behind it."""
    slow = _stored_kwh(offset, ESTIMATE_MEMORY_HOURS)
    return [np.diff(offset, prepend=np.nan), offset, slow]


def _estimate(
    response_kw: Floats, request_kw: Floats, periods: int
) -> tuple[Floats, Course, float]:
    """The state, its course and the gain per kWh, from dX = (use − baseline) / C.

    The state is what the learned model expects. Its error is how far the meter strays from that.
    """
    expected_kw = response_kw - response_kw.mean()
    stored_kwh = _stored_kwh(expected_kw, ESTIMATE_MEMORY_HOURS)
    strayed_kwh = _stored_kwh(request_kw - expected_kw, ESTIMATE_MEMORY_HOURS)
    empty_kwh, full_kwh = quantile(stored_kwh, ESTIMATE_RANGE)
    gain_per_kwh = 1 / max(full_kwh - empty_kwh, 1e-9)
    state, rest = (stored_kwh - empty_kwh) * gain_per_kwh, -empty_kwh * gain_per_kwh
    error = float(strayed_kwh.std()) * gain_per_kwh
    return (
        state.clip(0, 1),
        Course(np.full(len(state), rest), np.full(periods, rest), error),
        gain_per_kwh,
    )


@njit(cache=True)
def _stored_kwh(inflow_kw: Floats, memory_hours: float) -> Floats:
    """An inflow that is not known counts as none."""
    stored_kwh, level = np.empty(len(inflow_kw)), 0.0
    for hour in range(len(inflow_kw)):
        level *= 1 - 1 / memory_hours
        level += inflow_kw[hour] if inflow_kw[hour] == inflow_kw[hour] else 0.0
        stored_kwh[hour] = level
    return stored_kwh
