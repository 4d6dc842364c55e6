"""Tell a meter whose readings have leapt from an asset that merely uses much for a while.

A *surge* is a stretch of periods far above what the meter usually reads at that time of day. It is
held for review if it lasts, and also passes the highest reading that the meter has given before.
The factors are choices, checked on real meters by benchmarks/input_checks.py.
"""

from math import log10
from typing import Any

from numba import njit

from flexcast.models.metering.ledger import DAY_PARTS, NEVER

WATCHED_DAYS = 7
"""Until it has this many days of readings, a meter has no history to depart from."""
USUAL_DAYS = 14
PEAK_HALF_LIFE_DAYS = 365
"""So that a heat pump's last winter still counts in the next."""
ABOVE_USUAL, ABOVE_PEAK = 2.5, 2.5
LASTING_HOURS = 6
ABSURD = 50.0
"""A single period this many times the peak is held at once."""
EVENT_HOURS = 18
"""A surge that is over by then was a car or a batch. A wrong unit or file covers whole days."""
TENFOLD = 7.0, 14.0
"""But one of about ten times the usual, however short, looks like a slipped decimal point."""
CONFIRMING_DAYS = 5
"""Held on this many days, the new level is real. The first of them is still settled again."""


@njit(cache=True)
def is_high(state: Any, period: int, kwh: float, per_day: int) -> bool:
    return abs(kwh) > ABOVE_USUAL * state.part_kwh[_part(period, per_day)]


@njit(cache=True)
def watch(state: Any, period: int, kwh: float, per_day: int) -> tuple[int, int]:
    """Take a measured period. Returns from where high ones are newly held, and newly released.

    Each is `period + 1` if there are none.
    """
    _turn_day(state, period // per_day)
    hold_from = release_from = period + 1
    high = _has_history(state, per_day) and is_high(state, period, kwh, per_day)
    if high:
        _grow(state, period, abs(kwh), per_day)
        if state.is_holding or _is_a_leap(state):
            hold_from = period if state.is_holding else state.surge_start
            _hold(state, period, per_day)
            if state.held_days < CONFIRMING_DAYS:
                return hold_from, release_from
            release_from = state.surge_start
            adopt(state)
            return period + 1, release_from
    elif state.surge_start != NEVER and not _is_dormant(state, period, kwh, per_day):
        state.surge_hours -= 24 / per_day
        if state.surge_hours <= 0:
            release_from = state.surge_start if _was_an_event(state, per_day) else release_from
            _end_surge(state, release_from <= period)
    _learn(state, period, abs(kwh), per_day)
    return hold_from, release_from


@njit(cache=True)
def holds_revision(
    state: Any, period: int, kwh: float, old_kwh: float, was_held: bool, per_day: int
) -> bool:
    """Whether a late or corrected reading of a closed period is held. `old_kwh` may be NaN."""
    if not is_high(state, period, kwh, per_day):
        return False
    if was_held:
        return abs(kwh) > abs(old_kwh) / 2
    is_recent = period >= state.closed_until - USUAL_DAYS * per_day
    if kwh == old_kwh or not is_recent or not _has_history(state, per_day):
        return False
    tens = log10(kwh / old_kwh) if kwh * old_kwh > 0 else 0.0
    is_rescaled = tens > 0.5 and abs(tens - round(tens)) < 1e-3
    peak_kwh = max(state.peak_kwh, state.yesterday_peak_kwh, state.today_peak_kwh)
    if is_rescaled or abs(kwh) > ABOVE_PEAK * peak_kwh:
        state.held_until = max(state.held_until, period + 1)
        return True
    return False


@njit(cache=True)
def adopt(state: Any) -> None:
    """Take the new level as the meter's own, and learn its daily shape afresh."""
    _end_surge(state, True)
    state.watched = state.held_days = 0


@njit(cache=True)
def _part(period: int, per_day: int) -> int:
    return period % per_day * DAY_PARTS // per_day


@njit(cache=True)
def _has_history(state: Any, per_day: int) -> bool:
    return state.watched >= WATCHED_DAYS * per_day and state.peak_kwh > 0


@njit(cache=True)
def _turn_day(state: Any, day: int) -> None:
    """A peak counts only from the day after next, so that a leap is not its own precedent."""
    if day != state.peak_day:
        kept_kwh = state.peak_kwh * 0.5 ** (1 / PEAK_HALF_LIFE_DAYS)
        state.peak_kwh = max(kept_kwh, state.yesterday_peak_kwh)
        state.yesterday_peak_kwh, state.today_peak_kwh = state.today_peak_kwh, 0.0
        state.peak_day = day


@njit(cache=True)
def _learn(state: Any, period: int, size_kwh: float, per_day: int) -> None:
    part, known_kwh = _part(period, per_day), size_kwh
    if _has_history(state, per_day):
        known_kwh = min(size_kwh, state.peak_kwh)
    seen = min(state.watched, USUAL_DAYS * per_day) // DAY_PARTS + 1
    state.part_kwh[part] += (known_kwh - state.part_kwh[part]) / seen
    state.today_peak_kwh = max(state.today_peak_kwh, size_kwh)
    state.watched += 1


@njit(cache=True)
def _grow(state: Any, period: int, size_kwh: float, per_day: int) -> None:
    is_old = not state.is_holding and period - state.surge_start > per_day
    if state.surge_start == NEVER or is_old:
        state.surge_start = period
        state.surge_peak_kwh = state.surge_kwh = state.surge_usual_kwh = 0.0
    state.surge_hours = min(state.surge_hours + 24 / per_day, LASTING_HOURS)
    state.surge_peak_kwh = max(state.surge_peak_kwh, size_kwh)
    state.surge_kwh += size_kwh
    state.surge_usual_kwh += state.part_kwh[_part(period, per_day)]


@njit(cache=True)
def _is_a_leap(state: Any) -> bool:
    factor = ABOVE_PEAK if state.surge_hours >= LASTING_HOURS else ABSURD
    return state.surge_peak_kwh > factor * state.peak_kwh


@njit(cache=True)
def _hold(state: Any, period: int, per_day: int) -> None:
    if period - state.held_until > USUAL_DAYS * per_day:
        state.held_days = 0
    if not state.held_days or period // per_day != (state.held_until - 1) // per_day:
        state.held_days += 1
    state.is_holding, state.held_until = True, period + 1
    state.yesterday_peak_kwh = min(state.yesterday_peak_kwh, state.peak_kwh)
    state.today_peak_kwh = min(state.today_peak_kwh, state.peak_kwh)


@njit(cache=True)
def _is_dormant(state: Any, period: int, kwh: float, per_day: int) -> bool:
    """Solar panels read nothing at night, whatever has become of their meter."""
    return kwh == 0 and state.part_kwh[_part(period, per_day)] < state.peak_kwh / 1000


@njit(cache=True)
def _was_an_event(state: Any, per_day: int) -> bool:
    if not state.is_holding or state.surge_peak_kwh > ABSURD * state.peak_kwh:
        return False
    is_short = (state.held_until - state.surge_start) * 24 < EVENT_HOURS * per_day
    low, high = TENFOLD
    return (
        is_short
        and not low * state.surge_usual_kwh < state.surge_kwh < high * state.surge_usual_kwh
    )


@njit(cache=True)
def _end_surge(state: Any, was_real: bool) -> None:
    if was_real:
        state.peak_kwh = max(state.peak_kwh, state.surge_peak_kwh)
    state.surge_start, state.surge_hours, state.is_holding = NEVER, 0.0, False
