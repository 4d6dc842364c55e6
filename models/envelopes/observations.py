"""An asset's last weeks, hour by hour, as requests and a state of charge.

The paper sends requests and measures the state. Here the requests are what prices caused: the
meter's distance from the baseline, in the hours in which the learned model expects a response.
"""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from numba import njit
from numpy.lib.stride_tricks import sliding_window_view

from flexcast.models.arrays import Bools, Floats, Ints
from flexcast.models.history import History
from flexcast.models.learning.outlook import Outlook

StateSource: TypeAlias = Literal["reported", "estimated"]

REPORTED_SHARE = 0.5
"""A reported state is used if this share of the metered hours have one, and it moves."""
ESTIMATE_MEMORY_HOURS = 24.0
"""The estimated store forgets, or errors and load shed for good would pile up in it."""
ESTIMATE_RANGE = (0.02, 0.98)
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
    day = history.calendar.periods_of(outlook.day)
    per_hour = 60 // history.calendar.period_minutes
    skipped = -history.first % per_hour
    whole = slice(skipped, skipped + (len(history.kwh) - skipped) // per_hour * per_hour)
    used_kw = history.kwh[whole].reshape(-1, per_hour).sum(axis=1)
    response_kw = outlook.response_kwh(history)[whole].reshape(-1, per_hour).sum(axis=1)
    hour_starts = np.arange(whole.start, whole.stop, per_hour)
    day_periods = np.arange(day.start, day.stop) - history.first
    hour_of_day, conditions = _conditions(history, np.concatenate([hour_starts, day_periods]))

    state = state[whole][per_hour - 1 :: per_hour]
    source: StateSource = "reported" if _is_usable(state, used_kw) else "estimated"
    if source == "reported":
        nominal, least_gain = _reported_nominal(conditions, state, response_kw), 0.0
        baseline_kw = _course(conditions, _state_terms(state - np.nanmean(state)), used_kw)
    else:
        baseline_kw = _course(conditions, [response_kw - response_kw.mean()], used_kw)
        state, nominal, least_gain = _estimate(response_kw, used_kw - baseline_kw.past, len(day))
    past_hours, at_rest = hour_of_day[: len(used_kw)], _at_rest(history, outlook)[hour_starts]
    return Observations(
        past_hours, used_kw, response_kw, at_rest, state, source, least_gain, nominal, baseline_kw
    )


def _at_rest(history: History, outlook: Outlook) -> Bools:
    ahead, response = round(REST_HOURS / history.calendar.period_hours), outlook.response
    away = (
        np.abs(history.signal - response.usual_price_per_mwh) > REST_SWINGS * response.swing_per_mwh
    )
    padded = np.append(away, np.zeros(len(history.kwh) + ahead, dtype=bool))
    return sliding_window_view(padded[: len(history.kwh) + ahead], ahead).sum(axis=1) == 0


def _conditions(history: History, offsets: Ints) -> tuple[Ints, Floats]:
    """The hour of day, and regressors for the clock, the weekend and the weather."""
    calendar = history.calendar
    local = calendar.local(range(history.first, history.first + int(offsets.max()) + 1))
    hour_of_day = local.slot[offsets] * calendar.period_minutes // 60
    shapes = _DAILY_SHAPES[hour_of_day]
    resting = (local.weekday[offsets] >= 5) | local.holiday[offsets]
    outdoor_c = np.append(history.temperature_c, np.nan).take(offsets, mode="clip")
    known = ~np.isnan(outdoor_c)
    warmth = np.where(known, outdoor_c - outdoor_c[known].sum() / max(known.sum(), 1), 0.0) / 5
    return hour_of_day, np.column_stack([shapes, shapes * resting[:, None], warmth])


def _course(conditions: Floats, causes: list[Floats], target: Floats) -> Course:
    """Fit the target to the conditions and to what prices caused, and keep only the first part."""
    hours, width = len(target), conditions.shape[1]
    table = np.column_stack([conditions[:hours], *causes, target])
    table = table[~np.isnan(table.sum(axis=1))]
    products = table.T @ table
    normal = products[:-1, :-1]
    ridge = np.diag(RIDGE * np.diag(normal) * (np.arange(len(normal)) > 0) + 1e-9)
    weights = np.linalg.solve(normal + ridge, products[:-1, -1])
    errors = table[:, -1] - table[:, :-1] @ weights
    fitted = conditions @ weights[:width]
    return Course(
        fitted[:hours], fitted[hours:], float(np.sqrt(errors @ errors / max(len(errors), 1)))
    )


def _is_usable(state: Floats, used_kw: Floats) -> bool:
    reported = state[~np.isnan(state)]
    enough = len(reported) > REPORTED_SHARE * np.count_nonzero(~np.isnan(used_kw))
    return bool(enough and reported.min() < reported.max())


def _reported_nominal(conditions: Floats, state: Floats, response_kw: Floats) -> Course:
    """The paper learns f in weeks without requests. Here their effect is fitted and left out."""
    moved_kwh = [_stored_kwh(response_kw - response_kw.mean(), hours) for hours in MEMORIES_HOURS]
    return _course(conditions, moved_kwh, state)


def _state_terms(offset: Floats) -> list[Floats]:
    """Power goes into moving the state, into holding it there, and into slower stores behind it."""
    slow = _stored_kwh(np.nan_to_num(offset), ESTIMATE_MEMORY_HOURS)
    return [np.diff(offset, prepend=np.nan), offset, slow]


def _estimate(
    response_kw: Floats, request_kw: Floats, periods: int
) -> tuple[Floats, Course, float]:
    """The state, its course and the gain per kWh, from dX = (use − baseline) / C.

    The state is what the learned model expects. Its error is how far the meter strays from that.
    """
    expected_kw = response_kw - response_kw.mean()
    stored_kwh = _stored_kwh(expected_kw, ESTIMATE_MEMORY_HOURS)
    strayed_kwh = _stored_kwh(np.nan_to_num(request_kw - expected_kw), ESTIMATE_MEMORY_HOURS)
    empty_kwh, full_kwh = np.quantile(stored_kwh, ESTIMATE_RANGE)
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
    stored_kwh, level = np.empty(len(inflow_kw)), 0.0
    for hour in range(len(inflow_kw)):
        level = level * (1 - 1 / memory_hours) + inflow_kw[hour]
        stored_kwh[hour] = level
    return stored_kwh
