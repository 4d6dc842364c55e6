"""A meter's channels become one series: what it took from the grid, less what it fed in."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from flexcast.infra.files.layout.value_column import Channel
from flexcast.infra.files.series.rows import ROW, Rows, refuse, run_starts
from flexcast.infra.files.series.spool import sort_keys
from flexcast.infra.files.table import RowError
from flexcast.infra.records import MAX_SPAN_MINUTES
from flexcast.models.arrays import Bools, Floats

DECIMALS = 9
"""Sums are rounded, so that 0.1 and 0.2 make 0.3."""
UNDONE_SHARE = 0.9
"""A fall and a rise that undo this much of each other are a false total. A choice."""


def net_energy(rows: Rows, channels: Sequence[Channel], in_one_line: bool) -> Rows:
    """One row for each interval. `in_one_line` says that each line of the file has all channels."""
    net, values = _side_by_side(rows, len(channels), "number" if in_one_line else "seconds")
    if not in_one_line:
        clash = ~run_starts(net["key"], net["time"])
        refuse(net, clash, "the channels' intervals differ in length; send them as separate assets")
    is_fed_in = np.array([channel.is_fed_in for channel in channels])
    taken = np.nansum(values[:, ~is_fed_in], axis=1)
    fed_in = np.abs(np.nansum(values[:, is_fed_in], axis=1))
    # A meter may fill only the channel in which energy flowed; but each phase that it has counts.
    is_empty = np.isnan(values)
    is_known = ~is_empty[:, ~is_fed_in].all(axis=1) | (fed_in > 0)
    is_phase = np.array([channel.is_phase and not channel.is_fed_in for channel in channels])
    is_known &= ~(is_empty & is_phase & _in_use(net, ~is_empty)).any(axis=1)
    net["value"] = np.where(is_known, np.round(taken - fed_in, DECIMALS), np.nan)
    return net


def one_way(rows: Rows, channels: Sequence[Channel], in_one_line: bool) -> Rows:
    """As `net_energy`, for channels that all flow the same way. Their sign is kept."""
    return net_energy(rows, [Channel(is_phase=each.is_phase) for each in channels], in_one_line)


def net_totals(pieces: Iterable[Rows], signs: Floats) -> Iterator[Rows]:
    """Running totals, each with its sign. They stay a total if that cannot fall."""
    carried = np.zeros(0, ROW)
    for piece in pieces:
        rows = np.concatenate([carried, piece[piece["is_unmeasured"] == 0]])
        if not len(rows):
            continue
        points, totals = _complete_points(*_side_by_side(rows, len(signs), "seconds"))
        if (signs > 0).all():
            points["value"] = np.round(totals.sum(axis=1), DECIMALS)
            yield points
        elif len(points):
            # The next piece may go on with the last asset.
            carried = rows[
                (rows["key"] == points["key"][-1]) & (rows["time"] == points["time"][-1])
            ]
            yield _intervals(points, totals, signs)


def _side_by_side(rows: Rows, count: int, apart_by: str) -> tuple[Rows, Floats]:
    """A row for each time, and its value in each channel. Of a channel's rows, the later wins."""
    rows = rows.take(np.lexsort((rows["number"], rows[apart_by], sort_keys(rows))))
    starts = run_starts(rows["key"], rows["time"], rows[apart_by])
    group, joined = np.cumsum(starts) - 1, rows[starts]
    values, unmeasured = np.full((len(joined), count), np.nan), np.zeros((len(joined), count), bool)
    values[group, rows["label"]] = rows["value"]
    unmeasured[group, rows["label"]] = rows["is_unmeasured"]
    joined["label"], joined["is_unmeasured"] = 0, unmeasured.any(axis=1)
    return joined, values


def _in_use(rows: Rows, is_filled: Bools) -> Bools:
    """For each row, the channels that its asset fills at any time."""
    starts = run_starts(rows["key"])
    in_use: Bools = np.logical_or.reduceat(is_filled, np.flatnonzero(starts))
    return in_use[np.cumsum(starts) - 1]


def _complete_points(points: Rows, totals: Floats) -> tuple[Rows, Floats]:
    """Those at which every channel was read."""
    is_filled = ~np.isnan(totals)
    is_read = is_filled.any(axis=1)
    is_complete = is_read & (is_filled == _in_use(points, is_filled)).all(axis=1)
    if 2 * is_complete.sum() < is_read.sum():
        raise RowError(
            int(points["number"][is_read & ~is_complete].min()),
            "the running totals are mostly not read at the same times, so they cannot be netted",
        )
    return points[is_complete], np.nan_to_num(totals[is_complete])


def _intervals(points: Rows, totals: Floats, signs: Floats) -> Rows:
    rises = np.diff(totals, axis=0)
    is_within = ~run_starts(points["key"])[1:]
    rises[~is_within] = 0
    for channel in rises.T:
        channel[_is_false(channel)] = np.nan
    intervals, seconds = points[:-1].copy(), np.diff(points["time"])
    intervals["seconds"], intervals["extra"] = np.where(is_within, seconds, 0), points["extra"][1:]
    intervals["value"] = np.round(rises @ signs, DECIMALS)
    return intervals[is_within & (seconds <= MAX_SPAN_MINUTES * 60)]


def _is_false(rises: Floats) -> Bools:
    """Falls; and all from a fall to a rise that undoes it, or the other way, as in a dropout."""
    is_false = rises < 0
    moves = np.flatnonzero(rises)
    for at in np.flatnonzero(rises[moves] < 0).tolist():
        undoing = -UNDONE_SHARE * rises[moves[at]]
        if at + 1 < len(moves) and rises[moves[at + 1]] >= undoing:
            is_false[moves[at] : moves[at + 1] + 1] = True
        elif at and rises[moves[at - 1]] >= undoing:
            is_false[moves[at - 1] : moves[at]] = True
    return is_false
