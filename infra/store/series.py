"""Prices, signals, weather and grid conditions, on a grid of 15-minute cells.

The cells are finer than some projects' periods, so that rows of any resolution can overwrite one
another, and a period is averaged only once all of it is known.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import sqlalchemy as sa

from flexcast.infra.records import CELL_SECONDS
from flexcast.infra.store import bulk
from flexcast.infra.store.day_rows import days_over, fill_tables, load_joined, select_days, within
from flexcast.infra.store.statements import metadata
from flexcast.models.arrays import Floats, Ints
from flexcast.models.calendar import DAY_SECONDS, MarketCalendar
from flexcast.models.grid.conditions import WHOLE_ZONE

CELLS_PER_DAY = DAY_SECONDS // CELL_SECONDS

table = sa.Table(
    "series",
    metadata,
    sa.Column("kind", sa.Text, primary_key=True),
    sa.Column("key", sa.Text, primary_key=True),
    sa.Column("day", sa.Integer, primary_key=True, autoincrement=False),
    sa.Column("cells", sa.LargeBinary, nullable=False),
    sa.Column("revisions", sa.LargeBinary),
)


@dataclass(frozen=True, slots=True)
class Stretch:
    """Values for consecutive cells of one series; NaN leaves a cell as it is."""

    key: str
    first_cell: int
    values: Floats
    revision: int = 0
    """Numbered for flexcast's own signals, where an older one never replaces a newer."""

    @property
    def cells(self) -> range:
        return range(self.first_cell, self.first_cell + len(self.values))


def stretch_of(
    calendar: MarketCalendar, key: str, first: int, values: Floats, revision: int = 0
) -> Stretch:
    """The stretch for one value per period, from period `first`."""
    width = calendar.period_seconds // CELL_SECONDS
    return Stretch(key, first * width, np.repeat(values, width), revision)


def save(connection: sa.Connection, kind: str, stretches: Sequence[Stretch]) -> None:
    """Overwrite cells, in order. `kind` is an input topic, or one of the grid quantities."""
    days = _lock_days(connection, kind, stretches)
    for stretch in stretches:
        for day in days_over(stretch.cells, CELLS_PER_DAY):
            days[stretch.key, day].overwrite(stretch, stretch.first_cell - day * CELLS_PER_DAY)
    rows = [
        {"kind": str(kind), "key": key, "day": day, **cells.columns()}
        for (key, day), cells in sorted(days.items())
        if not np.isnan(cells.cells).all()
    ]
    bulk.upsert(connection, table, rows)


def load_each(
    connection: sa.Connection, calendar: MarketCalendar, kind: str, wanted: Mapping[str, range]
) -> dict[str, Floats]:
    """Each key's mean over each of its periods; NaN where any part of a period is missing."""
    width = calendar.period_seconds // CELL_SECONDS
    spans = {key: range(span.start * width, span.stop * width) for key, span in wanted.items()}
    loaded = load_cells(connection, kind, spans)
    return {key: _period_means(cells, width) for key, cells in loaded.items()}


def load_table(
    connection: sa.Connection,
    calendar: MarketCalendar,
    kind: str,
    keys: Sequence[str],
    periods: range,
) -> Floats:
    """As `load_each`, for many keys over the same periods: (keys, periods)."""
    width = calendar.period_seconds // CELL_SECONDS
    wanted = range(periods.start * width, periods.stop * width)
    days = days_over(wanted, CELLS_PER_DAY)
    cells = np.full((len(keys), len(days), CELLS_PER_DAY), np.nan)
    fill_tables(connection, table.c.key, keys, days, {"cells": cells}, table.c.kind == kind)
    by_key = cells.reshape(len(keys), len(days) * CELLS_PER_DAY)
    return np.ascontiguousarray(_period_means(by_key[:, within(wanted, CELLS_PER_DAY)], width))


def load(
    connection: sa.Connection,
    calendar: MarketCalendar,
    kind: str,
    periods: range,
    key: str = WHOLE_ZONE,
) -> Floats:
    """One series of prices, by period."""
    return load_each(connection, calendar, kind, {key: periods})[key]


def load_known(
    connection: sa.Connection, calendar: MarketCalendar, kind: str, wanted: Mapping[str, range]
) -> dict[str, tuple[Ints, Floats]]:
    """Those of each key's periods that have a value, and the values. A gap costs nothing."""
    per_day, width = calendar.periods_per_day, calendar.period_seconds // CELL_SECONDS
    days = {key: days_over(periods, per_day) for key, periods in wanted.items()}
    query = sa.select(table.c.key, table.c.day, table.c.cells).where(table.c.kind == kind)
    rows: dict[str, dict[int, bytes]] = {key: {} for key in wanted}
    for key, day, cells in select_days(connection, query.order_by(table.c.day), table.c.key, days):
        rows[key][day] = cells
    found = {}
    for key, periods in wanted.items():
        values = _period_means(np.frombuffer(b"".join(rows[key].values())), width)
        stored = (per_day * np.fromiter(rows[key], np.int64)[:, None] + np.arange(per_day)).ravel()
        known = (values == values) & (periods.start <= stored) & (stored < periods.stop)
        found[key] = stored[known], values[known]
    return found


def load_cells(
    connection: sa.Connection, kind: str, wanted: Mapping[str, range]
) -> dict[str, Floats]:
    days = {key: days_over(cells, CELLS_PER_DAY) for key, cells in wanted.items()}
    blanks = {"cells": np.full(CELLS_PER_DAY, np.nan).tobytes()}
    joined = load_joined(connection, table.c.key, days, blanks, table.c.kind == kind)
    return {
        key: np.frombuffer(joined[key][0])[within(cells, CELLS_PER_DAY)]
        for key, cells in wanted.items()
    }


def keys(connection: sa.Connection, kind: str) -> list[str]:
    return sorted(connection.scalars(sa.select(table.c.key).where(table.c.kind == kind).distinct()))


def extent(
    connection: sa.Connection, calendar: MarketCalendar, kind: str, key: str = WHOLE_ZONE
) -> range:
    """The periods from a series' first value to its last; empty if it has none."""
    query = sa.select(table).where(table.c.kind == kind, table.c.key == key).limit(1)
    ends = []
    for order, pick in ((table.c.day, 0), (table.c.day.desc(), -1)):
        row = connection.execute(query.order_by(order)).first()
        if row is None:
            return range(0)
        cell = int(np.flatnonzero(~np.isnan(np.frombuffer(row.cells)))[pick])
        ends.append((row.day * DAY_SECONDS + cell * CELL_SECONDS) // calendar.period_seconds)
    return range(ends[0], ends[1] + 1)


class _OpenRow:
    """One row while it is being changed."""

    def __init__(self, cells: bytes | None = None, revisions: bytes | None = None) -> None:
        self.cells = np.frombuffer(cells).copy() if cells else np.full(CELLS_PER_DAY, np.nan)
        self.revisions = np.frombuffer(revisions or bytes(4 * CELLS_PER_DAY), np.int32).copy()

    def overwrite(self, stretch: Stretch, offset: int) -> None:
        here = slice(max(offset, 0), min(offset + len(stretch.values), CELLS_PER_DAY))
        values = stretch.values[here.start - offset : here.stop - offset]
        wins = ~np.isnan(values)
        if stretch.revision:
            wins &= self.revisions[here] <= stretch.revision
            self.revisions[here][wins] = stretch.revision
        self.cells[here][wins] = values[wins]

    def columns(self) -> dict[str, bytes | None]:
        revisions = self.revisions.tobytes() if self.revisions.any() else None
        return {"cells": self.cells.tobytes(), "revisions": revisions}


def _lock_days(
    connection: sa.Connection, kind: str, stretches: Iterable[Stretch]
) -> dict[tuple[str, int], _OpenRow]:
    touched = {
        (stretch.key, day)
        for stretch in stretches
        for day in days_over(stretch.cells, CELLS_PER_DAY)
    }
    wanted: dict[str, range] = {}
    for key, day in sorted(touched):
        wanted[key] = range(wanted[key].start if key in wanted else day, day + 1)
    query = sa.select(table.c.key, table.c.day, table.c.cells, table.c.revisions)
    query = query.where(table.c.kind == kind).order_by(table.c.key, table.c.day).with_for_update()
    stored = {(row[0], row[1]): row for row in select_days(connection, query, table.c.key, wanted)}
    return {
        place: _OpenRow(*stored[place][2:]) if place in stored else _OpenRow() for place in touched
    }


def _period_means(cells: Floats, width: int) -> Floats:
    # Halving pairs gives back the very number that was sent, where the cells are equal.
    while width > 1:
        cells, width = (cells[..., ::2] + cells[..., 1::2]) / 2, width // 2
    return cells
