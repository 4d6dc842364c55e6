"""Window one asset's readings, in the order of their arrival, into market periods."""

from typing import Any, NamedTuple

import numpy as np
from numba import njit

from flexcast.models.arrays import Bools, Codes, Floats, Ints
from flexcast.models.calendar import DAY_SECONDS, MarketCalendar
from flexcast.models.metering.clock import (
    Journal,
    clock_after,
    close_until,
    note_revision,
)
from flexcast.models.metering.ledger import NEVER, PIECE_FIELDS, POINT_FIELDS, Ledger, MeterState
from flexcast.models.metering.marks import LONGEST_MOVE_SECONDS
from flexcast.models.metering.periods import (
    LONGEST_MEASURED_SECONDS,
    PIECES_PER_SPAN,
    Sheet,
    add_piece,
    list_pieces,
    measured_kwh,
    write_period,
)
from flexcast.models.metering.quality import Quality
from flexcast.models.metering.registers import (
    LONGEST_GAP_SECONDS,
    LONGEST_GLITCH,
    REACH,
    SPAN_FIELDS,
    TIME,
    place_point,
    point_time,
    remove_point,
    spans_around,
    spare_zero,
)
from flexcast.models.metering.stamps import span_on_marks
from flexcast.models.metering.surges import holds_revision

_HELD = Quality.HELD.value


class MeterReadings(NamedTuple):
    """In seconds. Where `start` equals `end`, `kwh` is a register's running total."""

    start: Ints
    end: Ints
    kwh: Floats
    state_of_charge: Floats


class Windowed(NamedTuple):
    """What some readings did to a meter."""

    ledger: Ledger
    changed_days: list[int]
    closed: range
    closed_kwh: Floats
    """The measured energy of each newly closed period, as it stood when it closed."""
    revisions: list[tuple[int, int, float]]
    """The clock at the time, an already closed period, and its measured energy from then on."""
    relearn_at: list[int]
    """The issue periods by which so much of the past had changed that it is learned again."""


def days_needed(state: MeterState, readings: MeterReadings, calendar: MarketCalendar) -> range:
    """The UTC days of the ledger that `window` must be given for these readings."""
    return range(*_days_needed(state, readings.start, readings.end, calendar.period_seconds))


def window(
    state: MeterState, ledger: Ledger, readings: MeterReadings, calendar: MarketCalendar
) -> Windowed:
    """Apply the readings. `state` and the ledger's series are changed in place."""
    first = ledger.first
    issue_periods = calendar.issue_periods(range(first, first + len(ledger.kwh)))
    since, until, closed_kwh, revisions, relearn_at, days, pieces, points = _window(
        state, *ledger, *readings, calendar.period_seconds, issue_periods
    )
    return Windowed(
        Ledger(first, ledger.kwh, ledger.quality, ledger.state_of_charge, pieces, points),
        days,
        range(since, until),
        closed_kwh,
        revisions,
        relearn_at,
    )


@njit(cache=True)
def _days_needed(states: Any, start: Ints, end: Ints, period_seconds: int) -> tuple[int, int]:
    state = states[0]
    low, high = np.iinfo(np.int64).max, 0
    if state.closed_until != NEVER:
        may_stick = state.run_length <= state.run_limit
        low = (state.run_start if may_stick else state.closed_until) * period_seconds
        high = state.closed_until * period_seconds
    if state.surge_start != NEVER:
        low = min(low, state.surge_start * period_seconds)
    if state.leap_end != NEVER:
        low, high = min(low, state.leap_start), max(high, state.leap_end)
    for row in range(len(start)):
        low = min(low, start[row] - LONGEST_MOVE_SECONDS - 1)
        high = max(high, end[row] + LONGEST_MOVE_SECONDS)
        if start[row] == end[row] and state.register_until != NEVER:
            low, high = min(low, state.register_from), max(high, state.register_until)
            if start[row] <= state.register_until:
                low = min(low, start[row] - 2 * LONGEST_GAP_SECONDS)
    return min(low, high) // DAY_SECONDS, high // DAY_SECONDS + 1


@njit(cache=True)
def _window(
    states: Any,
    first: int,
    kwh: Floats,
    quality: Codes,
    state_of_charge: Floats,
    stored_pieces: Floats,
    stored_points: Floats,
    start: Ints,
    end: Ints,
    value: Floats,
    reported: Floats,
    period_seconds: int,
    issue_periods: Ints,
) -> tuple[int, int, Floats, list[tuple[int, int, float]], list[int], list[int], Floats, Floats]:
    state, since = states[0], states[0].closed_until
    sheet = _open_sheet(first, period_seconds, kwh, quality, stored_pieces, start, end)
    revisions = [(0, 0, 0.0) for _ in range(0)]  # Numba needs the type of an empty list.
    relearn = np.zeros(len(issue_periods), np.bool_)
    journal = Journal(np.empty(len(kwh)), revisions, issue_periods, relearn)
    points, point_count = _with_room(stored_points, len(start)), len(stored_points)
    spans = np.empty((2 * REACH, SPAN_FIELDS))
    due = 0
    for row in range(len(start)):
        begin, finish = span_on_marks(start[row], end[row])
        if begin == finish:
            begin = finish = point_time(points, point_count, finish, value[row])
        until = clock_after(state, begin, finish, period_seconds)
        while due < len(issue_periods) and issue_periods[due] <= state.closed_until:
            due += 1
        # A reading that ends after a forecast is due must not reach that forecast.
        while due < len(issue_periods) and issue_periods[due] <= until:
            if issue_periods[due] * period_seconds >= finish:
                break
            due = close_until(state, sheet, journal, issue_periods[due], due)
        if begin < finish:
            _write_span(state, sheet, journal, float(begin), float(finish), value[row], False)
        else:
            point_count = _write_point(
                state, sheet, journal, points, point_count, spans, finish, value[row]
            )
        if not np.isnan(reported[row]):
            index = (finish - 1) // period_seconds - first
            state_of_charge[index], sheet.changed[index] = reported[row], True
        due = close_until(state, sheet, journal, until, due)
    since = state.first if since == NEVER else since
    return (
        since,
        state.closed_until,
        journal.closed_kwh[max(since - first, 0) : max(state.closed_until - first, 0)],
        revisions,
        [issue_periods[n] for n in range(len(relearn)) if relearn[n]],
        _changed_days(sheet.changed, first, DAY_SECONDS // period_seconds),
        _pieces_in_use(sheet),
        points[:point_count],
    )


@njit(cache=True)
def _write_point(
    state: Any,
    sheet: Sheet,
    journal: Journal,
    points: Floats,
    count: int,
    spans: Floats,
    time: int,
    total: float,
) -> int:
    """Add a register's point to the first `count`, and return their new number."""
    index, count = place_point(points, count, float(time), total)
    if index < 0:
        return count
    sheet.changed[time // sheet.period_seconds - sheet.first] = True
    spare = spare_zero(points, count, index)
    if spare >= 0:
        sheet.changed[int(points[spare, TIME]) // sheet.period_seconds - sheet.first] = True
        index, count = min(index, spare), remove_point(points, count, spare)
    for span in spans[: spans_around(points, count, index, spans)]:
        _write_span(state, sheet, journal, span[0], span[1], span[2], span[3] > 0)
    state.register_until = points[count - 1, TIME]
    state.register_from = points[max(count - REACH - LONGEST_GLITCH - 1, 0), TIME]
    return count


@njit(cache=True)
def _write_span(
    state: Any, sheet: Sheet, journal: Journal, start: float, end: float, kwh: float, is_even: bool
) -> None:
    """`is_even` says that the energy is known to be spread evenly, however long the span."""
    estimated = end - start > LONGEST_MEASURED_SECONDS and not is_even
    for period in range(int(start) // sheet.period_seconds, -(-int(end) // sheet.period_seconds)):
        index, per_day = period - sheet.first, DAY_SECONDS // sheet.period_seconds
        old_kwh, was_held = sheet.kwh[index], sheet.quality[index] == _HELD
        old_measured_kwh = measured_kwh(sheet, index)
        write_period(sheet, index, start, end, kwh, estimated)
        if period < state.closed_until and holds_revision(
            state, period, measured_kwh(sheet, index), old_kwh, was_held, per_day
        ):
            sheet.quality[index] = _HELD
        note_revision(state, sheet, journal, index, old_measured_kwh)


@njit(cache=True)
def _open_sheet(
    first: int, seconds: int, kwh: Floats, quality: Codes, stored: Floats, start: Ints, end: Ints
) -> Sheet:
    room = len(stored)
    for row in range(len(start)):
        room += PIECES_PER_SPAN * (2 * REACH if start[row] == end[row] else 1)
    newest_piece = np.empty(len(kwh), np.int64)
    for index in range(len(kwh)):
        newest_piece[index] = NEVER
    sheet = Sheet(
        first,
        seconds,
        kwh,
        quality,
        np.zeros(len(kwh), np.bool_),
        newest_piece,
        np.empty((room, PIECE_FIELDS)),
        np.empty(room, np.int64),
        np.zeros(1, np.int64),
    )
    # Oldest first, which restores each list's order and with it the last bit of each sum.
    for row in range(len(stored) - 1, -1, -1):
        piece = stored[row]
        add_piece(sheet, int(piece[0]) // seconds - first, piece[0], piece[1], piece[2], piece[3])
    return sheet


@njit(cache=True)
def _with_room(points: Floats, more: int) -> Floats:
    grown = np.empty((len(points) + more, POINT_FIELDS))
    for row in range(len(points)):
        grown[row, 0], grown[row, 1] = points[row, 0], points[row, 1]
    return grown


@njit(cache=True)
def _pieces_in_use(sheet: Sheet) -> Floats:
    order = list_pieces(sheet)
    pieces = np.empty((len(order), PIECE_FIELDS))
    for row in range(len(order)):
        for field in range(PIECE_FIELDS):
            pieces[row, field] = sheet.pieces[order[row], field]
    return pieces


@njit(cache=True)
def _changed_days(changed: Bools, first: int, per_day: int) -> list[int]:
    days = [0 for _ in range(0)]
    for index in range(len(changed)):
        day = (first + index) // per_day
        if changed[index] and (not days or days[-1] != day):
            days.append(day)
    return days
