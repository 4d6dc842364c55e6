"""Each asset's own event-time clock, which closes its periods.

Its readings alone move it, one record at a time. So no result depends on where a batch ends, a
silent meter holds nobody up, and a meter with a wrong clock closes nobody else's periods.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import njit

from flexcast.models.arrays import Bools, Floats, Ints
from flexcast.models.calendar import DAY_SECONDS, MarketCalendar
from flexcast.models.metering.ledger import NEVER, MeterState
from flexcast.models.metering.periods import Sheet, measured_kwh
from flexcast.models.metering.quality import Quality
from flexcast.models.metering.stuck_meters import stuck_since
from flexcast.models.metering.surges import adopt, is_high, watch

LEAP_SECONDS = DAY_SECONDS
"""A reading further ahead than this moves the clock only once the next one follows it."""
LONG_LEAP_SECONDS = 7 * DAY_SECONDS
"""Further than this, only once more than a day of them has followed: it may be a wrong year."""
RELEARN_SHARE = 0.5
"""Revisions that add up to this share of a day's usual energy make the models start over."""

_STUCK, _MEASURED, _HELD = Quality.STUCK.value, Quality.MEASURED.value, Quality.HELD.value


class Journal(NamedTuple):
    """What the models are told, in the order in which it became known."""

    closed_kwh: Floats
    """By period of the sheet: its measured energy at the moment it closed."""
    revisions: list[tuple[int, int, float]]
    """The clock at the time, a closed period, and its measured energy from then on."""
    issue_periods: Ints
    relearn: Bools
    """By issue period: whether enough of the past had changed by then to learn it again."""


def needs_relearning(state: MeterState, calendar: MarketCalendar) -> bool:
    """Whether so much of the learned past has been revised that the models should start over."""
    return _much_revised(state[0], calendar.periods_per_day)


def confirm_readings(state: MeterState, peak_kwh: float) -> None:
    """A person vouches for what was held, up to this size. The models then start over."""
    state["surge_peak_kwh"], state["revised_kwh"] = peak_kwh, np.inf
    adopt(state[0])


@njit(cache=True)
def clock_after(state: Any, start: int, end: int, period_seconds: int) -> int:
    """The period that a reading moves the clock to, which is no later than now if it is late."""
    now = state.closed_until * period_seconds
    if state.closed_until == NEVER or start - now > LEAP_SECONDS:
        follows = state.leap_end != NEVER and start - LEAP_SECONDS <= state.leap_end < end
        state.leap_start, state.leap_end = min(state.leap_start, start) if follows else start, end
        is_long = state.closed_until != NEVER and state.leap_start - now > LONG_LEAP_SECONDS
        if not follows or (is_long and start - state.leap_start <= LEAP_SECONDS):
            return state.closed_until
        if state.closed_until == NEVER:
            state.first = state.closed_until = state.leap_start // period_seconds
    state.leap_end = NEVER
    return end // period_seconds


@njit(cache=True)
def close_until(state: Any, sheet: Sheet, journal: Journal, until: int, due: int) -> int:
    """Close the periods before `until`. `due` indexes the next issue period, and is returned."""
    per_day = DAY_SECONDS // sheet.period_seconds
    while state.closed_until < until:
        index = state.closed_until - sheet.first
        if sheet.quality[index] == _MEASURED:
            _take_measured(state, sheet, journal, index, per_day)
        journal.closed_kwh[index] = measured_kwh(sheet, index)
        state.closed_until += 1
        if due < len(journal.issue_periods) and state.closed_until == journal.issue_periods[due]:
            state.learned_until = state.closed_until
            if _much_revised(state, per_day):
                journal.relearn[due], state.revised_kwh = True, 0.0
            due += 1
    return due


@njit(cache=True)
def note_revision(state: Any, sheet: Sheet, journal: Journal, index: int, old_kwh: float) -> None:
    """Record that a period has changed, if it was closed."""
    period, new_kwh = sheet.first + index, measured_kwh(sheet, index)
    unchanged = new_kwh == old_kwh or (np.isnan(new_kwh) and np.isnan(old_kwh))
    if period >= state.closed_until or unchanged:
        return
    journal.revisions.append((state.closed_until, period, new_kwh))
    if period < state.learned_until:
        old, new = 0.0 if np.isnan(old_kwh) else old_kwh, 0.0 if np.isnan(new_kwh) else new_kwh
        state.revised_kwh += abs(new - old)


@njit(cache=True)
def _much_revised(state: Any, per_day: int) -> bool:
    return state.revised_kwh > RELEARN_SHARE * per_day * state.usual_kwh


@njit(cache=True)
def _take_measured(state: Any, sheet: Sheet, journal: Journal, index: int, per_day: int) -> None:
    kwh, period = sheet.kwh[index], sheet.first + index
    _review(state, sheet, journal, index, per_day)
    if sheet.quality[index] == _HELD:
        return
    state.usual_kwh += (abs(kwh) - state.usual_kwh) / min(period - state.first + 1, 7 * per_day)
    for earlier in range(stuck_since(state, period, kwh, per_day) - sheet.first, index + 1):
        if measured_kwh(sheet, earlier) == kwh:
            sheet.quality[earlier], sheet.changed[earlier] = _STUCK, True
            note_revision(state, sheet, journal, earlier, kwh)


@njit(cache=True)
def _review(state: Any, sheet: Sheet, journal: Journal, index: int, per_day: int) -> None:
    hold_from, release_from = watch(state, sheet.first + index, sheet.kwh[index], per_day)
    for earlier in range(hold_from - sheet.first, index + 1):
        kwh = measured_kwh(sheet, earlier)
        if is_high(state, sheet.first + earlier, kwh, per_day):
            sheet.quality[earlier], sheet.changed[earlier] = _HELD, True
            note_revision(state, sheet, journal, earlier, kwh)
            if earlier < index:
                state.revised_kwh = np.inf  # The models have seen it, so they start over.
    for earlier in range(release_from - sheet.first, index):
        if sheet.quality[earlier] == _HELD:
            sheet.quality[earlier], sheet.changed[earlier] = _MEASURED, True
            note_revision(state, sheet, journal, earlier, np.nan)
