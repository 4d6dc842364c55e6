"""The last steps, on rows sorted by key and time: lengths, energy, checks and final order."""

import numpy as np

from flexcast.infra.files.read_options import Stamp
from flexcast.infra.files.series.rows import UNKNOWN_LENGTH, Rows, refuse, run_starts
from flexcast.infra.files.series.spool import sort_keys
from flexcast.infra.records import (
    EARLIEST_TIME,
    LATEST_TIME,
    MAX_MAGNITUDE,
    PRICE_GRID_MINUTES,
    Kind,
)
from flexcast.models.arrays import Bools, Ints
from flexcast.models.weather import TEMPERATURE, VARIABLES

STEADY_GAPS = 6
"""So many equal gaps in a row show a resolution; fewer may be missing rows."""
_ON_PRICE_GRID = (Kind.PRICES, Kind.IMBALANCE, Kind.SIGNALS, Kind.TRADES)


def finish(rows: Rows, kind: Kind, stamp: Stamp) -> Rows:
    """The rows that have a value, with `time` as their start and `value` as energy, not power."""
    unknown = rows["seconds"] == UNKNOWN_LENGTH
    if unknown.any():
        rows["seconds"][unknown] = _lengths_from_spacing(rows[unknown], stamp)
    rows = rows[~np.isnan(rows["value"])]
    if stamp is Stamp.END:
        rows["time"] -= rows["seconds"]
    rows["value"] *= np.where(rows["is_power"], rows["seconds"] / 3600, 1.0)
    _check(rows, kind)
    return _later_rows_last(rows)


def never_falls(rows: Rows) -> bool:
    """Whether the values rise, and each key's fall at most once in a hundred, as a register's."""
    rows = rows[~np.isnan(rows["value"])]
    steps = np.diff(rows["value"])[~run_starts(rows["key"])[1:]]
    return bool((steps > 0).sum() > 100 * (steps < 0).sum())


def _lengths_from_spacing(rows: Rows, stamp: Stamp) -> Ints:
    """Each row lasts until the next, unless the gap is out of step with those around it."""
    distinct = run_starts(rows["key"], rows["time"])
    key, time = rows["key"][distinct], rows["time"][distinct]
    if stamp is Stamp.END:
        lengths = _forward_lengths(key[::-1], -time[::-1])[::-1]
    else:
        lengths = _forward_lengths(key, time)
    lengths = lengths[np.cumsum(distinct) - 1]
    unclear = (lengths == 0) | (3600 % np.maximum(lengths, 1) != 0)
    refuse(
        rows,
        unclear & ~np.isnan(rows["value"]),
        "the interval's length is ambiguous: there is no column minutes or end, and the rows "
        "are not evenly spaced within the hour; give it with --minutes",
    )
    return lengths


def _forward_lengths(key: Ints, time: Ints) -> Ints:
    """0 for a key that has one row."""
    never = np.iinfo(np.int64).max
    firsts = run_starts(key)
    series = np.cumsum(firsts) - 1
    gap = np.where(np.roll(firsts, -1), never, np.roll(time, -1) - time)
    smallest = np.minimum.reduceat(gap, np.flatnonzero(firsts))[series]
    run = np.cumsum(run_starts(key, gap)) - 1
    steady = (gap == smallest) | ((np.bincount(run)[run] >= STEADY_GAPS) & (gap <= 3600))
    last_steady = np.maximum.accumulate(np.where(steady | firsts, np.arange(len(gap)), 0))
    lengths = np.minimum(gap, np.where(steady, gap, smallest)[last_steady])
    return np.where(lengths == never, 0, lengths)


def _check(rows: Rows, kind: Kind) -> None:
    value, extra, start = rows["value"], rows["extra"], rows["time"]
    huge = (np.abs(value) > MAX_MAGNITUDE) | (np.abs(extra) > MAX_MAGNITUDE)
    refuse(rows, huge, f"the value is infinite, or past the limit of {MAX_MAGNITUDE:g}")
    outside = (start < EARLIEST_TIME) | (start + rows["seconds"] > LATEST_TIME)
    refuse(rows, outside, "the interval is outside the limit of the years 2000 to 2099")
    if kind is Kind.READINGS:
        cause = "state_of_charge must be from 0 to 1; for percent, put % in the column's name"
        refuse(rows, (extra < 0) | (extra > 1), cause)
    if kind is Kind.WEATHER:
        low, high = VARIABLES[TEMPERATURE]
        cause = f"the temperature is outside {low:g} to {high:g} °C; see --unit"
        refuse(rows, (value < low) | (value > high), cause)
    if kind is Kind.TRADES:
        cause = "another block has a row for the same time; give each period's total in one row"
        refuse(rows, ~run_starts(start) & run_starts(rows["label"]), cause)
    if kind in _ON_PRICE_GRID:
        grid = PRICE_GRID_MINUTES * 60
        cause = f"the interval must start and end on a multiple of {PRICE_GRID_MINUTES} minutes"
        refuse(rows, (start % grid != 0) | (rows["seconds"] % grid != 0), cause)


def _later_rows_last(rows: Rows) -> Rows:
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
