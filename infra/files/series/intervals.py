"""On rows sorted by key and time: their lengths, their energy, and their final order."""

from collections.abc import Callable

import numpy as np

from flexcast.infra.files.read_options import Stamp
from flexcast.infra.files.series.rows import (
    SHORTEST_DAY_SECONDS,
    UNKNOWN_LENGTH,
    Rows,
    refuse,
    run_starts,
)
from flexcast.infra.files.series.spool import sort_keys
from flexcast.models.arrays import Bools, Ints
from flexcast.models.metering.marks import MARK_SHARE, MARKS_SECONDS

STEADY_GAPS = 6
"""So many equal gaps in a row show a resolution; fewer may be missing rows. A choice."""
_DAY_LENGTHS = tuple(SHORTEST_DAY_SECONDS + 3600 * hours for hours in range(3))
_NEVER = np.iinfo(np.int64).max


def as_intervals(rows: Rows, stamp: Stamp, day_seconds: Callable[[int, int], int] | None) -> Rows:
    """With `time` as each row's start, and `value` as energy, not power.

    `day_seconds` is `TimeReader.day_seconds`, for a table whose times are dates alone.
    """
    unknown = rows["seconds"] == UNKNOWN_LENGTH
    if unknown.any():
        rows["time"][unknown] = _spaced_on_marks(rows[unknown])
        rows["seconds"][unknown] = _lengths_from_spacing(rows[unknown], stamp, day_seconds)
    if stamp is Stamp.END:
        rows["time"] -= rows["seconds"]
    rows["value"] *= np.where(rows["is_power"], rows["seconds"] / 3600, 1.0)
    return rows


def as_points(rows: Rows, has_ends: bool) -> Rows:
    """Running totals. One beside a start and an end is that at the end."""
    if has_ends:
        rows["time"] += np.maximum(rows["seconds"], 0)
    rows["seconds"] = 0
    return rows


def spans_on_marks(rows: Rows) -> Rows:
    """A price from 08:00:01 to 08:30:00 is that of the half hour."""
    start, end = (
        _on_mark(t, MARKS_SECONDS[0]) for t in (rows["time"], rows["time"] + rows["seconds"])
    )
    is_long = end > start
    rows["time"][is_long], rows["seconds"][is_long] = start[is_long], (end - start)[is_long]
    return rows


def later_rows_last(rows: Rows) -> Rows:
    """Put rows that overlap back in file order, so that an hour can correct its four quarters."""
    rows = rows.take(np.argsort(sort_keys(rows), kind="stable"))
    overlaps = _overlaps(rows)
    return rows.take(np.lexsort((rows["number"], np.cumsum(~overlaps)))) if overlaps.any() else rows


def count_overlaps(rows: Rows) -> int:
    """How many rows cover time that another of their key covers too."""
    return int(_overlaps(rows.take(np.argsort(sort_keys(rows), kind="stable"))).sum())


def _overlaps(rows: Rows) -> Bools:
    start = sort_keys(rows)
    overlaps = np.zeros(len(rows), dtype=bool)
    overlaps[1:] = start[1:] < np.maximum.accumulate(start + np.maximum(rows["seconds"], 1))[:-1]
    return overlaps


def _on_mark(time: Ints, mark_seconds: int) -> Ints:
    mark = (time + mark_seconds // 2) // mark_seconds * mark_seconds
    return np.where(np.abs(time - mark) * MARK_SHARE <= mark_seconds, mark, time)


def _spaced_on_marks(rows: Rows) -> Ints:
    """Times a few seconds off, on the coarsest marks that their spacing allows."""
    distinct = run_starts(rows["key"], rows["time"])
    key, time = rows["key"][distinct], rows["time"][distinct]
    gap = _gaps(key, time)
    room, moved = np.minimum(gap, np.roll(gap, 1)), time
    for mark_seconds in reversed(MARKS_SECONDS):
        fits = room >= mark_seconds - 2 * mark_seconds // MARK_SHARE
        mark = _on_mark(time, mark_seconds)
        moved = np.where(fits & (mark != time), mark, moved)
    return moved[np.cumsum(distinct) - 1]


def _gaps(key: Ints, time: Ints) -> Ints:
    return np.where(np.roll(run_starts(key), -1), _NEVER, np.roll(time, -1) - time)


def _lengths_from_spacing(
    rows: Rows, stamp: Stamp, day_seconds: Callable[[int, int], int] | None
) -> Ints:
    """Each row lasts until the next, unless the gap is out of step with those around it."""
    distinct = run_starts(rows["key"], rows["time"])
    key, time = rows["key"][distinct], rows["time"][distinct]
    direction = -1 if stamp is Stamp.END else 1
    lengths = _forward_lengths(key[::direction], direction * time[::direction])[::direction]
    unclear = (lengths == 0) | (3600 % np.maximum(lengths, 1) != 0)
    if day_seconds and np.isin(lengths, _DAY_LENGTHS).all():
        lengths = np.array([day_seconds(midnight, direction) for midnight in time.tolist()])
        unclear[:] = False
    cause = "the interval's length is ambiguous: there is no column minutes or end, and the rows"
    advice = "are not evenly spaced within the hour; give it with --minutes"
    if lengths.min() > _DAY_LENGTHS[-1]:
        advice = "are more than a day apart; add a column end"
    each_row = np.cumsum(distinct) - 1
    refuse(rows, unclear[each_row] & ~np.isnan(rows["value"]), f"{cause} {advice}")
    return lengths[each_row]


def _forward_lengths(key: Ints, time: Ints) -> Ints:
    """0 for a key that has one row."""
    firsts, gap = run_starts(key), _gaps(key, time)
    smallest = np.minimum.reduceat(gap, np.flatnonzero(firsts))[np.cumsum(firsts) - 1]
    run = np.cumsum(run_starts(key, gap)) - 1
    steady = (gap == smallest) | ((np.bincount(run)[run] >= STEADY_GAPS) & (gap <= 3600))
    last_steady = np.maximum.accumulate(np.where(steady | firsts, np.arange(len(gap)), 0))
    lengths = np.minimum(gap, np.where(steady, gap, smallest)[last_steady])
    return np.where(lengths == _NEVER, 0, lengths)
