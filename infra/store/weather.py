"""Every version of the weather, so that it can be read as it was known at any time.

The first undated sample of a moment lies in the series table, and counts as always known. Any other
is a revision: known from its `issued_at`, or else from when it reached the topic.
"""

import numpy as np
import sqlalchemy as sa

from flexcast.infra.messages.decoding import ReceivedWeather
from flexcast.infra.records import CELL_SECONDS, NOT_DATED, Kind
from flexcast.infra.store import series
from flexcast.infra.store.series import Stretch
from flexcast.infra.store.statements import metadata, upsert
from flexcast.models.calendar import MarketCalendar
from flexcast.models.grid.conditions import WHOLE_ZONE
from flexcast.models.weather import (
    ALWAYS,
    LONGEST_BRIDGE_SECONDS,
    TEMPERATURE,
    VARIABLES,
    Samples,
    Weather,
)

table = sa.Table(
    "weather_revisions",
    metadata,
    sa.Column("variable", sa.Text, primary_key=True),
    sa.Column("time", sa.BigInteger, primary_key=True, autoincrement=False),
    sa.Column("known_at", sa.BigInteger, primary_key=True, autoincrement=False),
    sa.Column("value", sa.Double, nullable=False),
)


def save(connection: sa.Connection, rows: ReceivedWeather) -> None:
    """Each sample stands for the quarter-hour that it falls in."""
    for variable in VARIABLES:
        if (own := rows.variable == variable).any():
            columns = (rows.time // CELL_SECONDS, rows.value, rows.issued_at, rows.received)
            _save(connection, variable, list(zip(*(c[own].tolist() for c in columns), strict=True)))


def load(connection: sa.Connection, calendar: MarketCalendar, periods: range) -> Weather:
    """All that bears on these periods."""
    begin = periods.start * calendar.period_seconds - LONGEST_BRIDGE_SECONDS
    end = periods.stop * calendar.period_seconds + LONGEST_BRIDGE_SECONDS
    cells = range(begin // CELL_SECONDS, end // CELL_SECONDS)
    return Weather({variable: _samples(connection, variable, cells) for variable in VARIABLES})


def reaches_until(connection: sa.Connection, calendar: MarketCalendar) -> int | None:
    """The period after the last one that has a temperature."""
    firsts = series.extent(connection, calendar, Kind.WEATHER)
    query = sa.select(sa.func.max(table.c.time)).where(table.c.variable == TEMPERATURE)
    revised = connection.scalar(query)
    return max(firsts.stop, revised // calendar.period_seconds + 1 if revised else 0) or None


def _save(
    connection: sa.Connection, variable: str, rows: list[tuple[int, float, int, int]]
) -> None:
    stored = _samples(connection, variable, range(min(rows)[0], max(rows)[0] + 1))
    cells, versions = (stored.time // CELL_SECONDS).tolist(), stored.known_at.tolist()
    newest = dict(zip(cells, zip(versions, stored.value.tolist(), strict=True), strict=True))
    firsts, revisions = [], {}
    for cell, value, issued_at, received in rows:
        if issued_at == NOT_DATED and cell not in newest:
            firsts.append(Stretch(_key(variable), cell, np.array([value])))
            newest[cell] = ALWAYS, value
        elif issued_at != NOT_DATED or newest[cell][1] != value:
            known_at = received if issued_at == NOT_DATED else issued_at
            revisions[cell * CELL_SECONDS, known_at] = value
            if cell not in newest or newest[cell][0] <= known_at:
                newest[cell] = known_at, value
    series.save(connection, Kind.WEATHER, firsts)
    named = [
        {"variable": variable, "time": time, "known_at": known_at, "value": value}
        for (time, known_at), value in revisions.items()
    ]
    upsert(connection, table, named)


def _samples(connection: sa.Connection, variable: str, cells: range) -> Samples:
    """Each moment's versions come oldest first."""
    firsts = series.load_cells(connection, Kind.WEATHER, {_key(variable): cells})[_key(variable)]
    given = np.flatnonzero(~np.isnan(firsts))
    query = sa.select(table.c.time, table.c.value, table.c.known_at).where(
        table.c.variable == variable,
        table.c.time.between(cells.start * CELL_SECONDS, (cells.stop - 1) * CELL_SECONDS),
    )
    found = connection.execute(query.order_by(table.c.time, table.c.known_at))
    time, value, known_at = np.array([tuple(row) for row in found], float).reshape(-1, 3).T
    return Samples(
        np.append((cells.start + given) * CELL_SECONDS, time).astype(np.int64),
        np.append(firsts[given], value),
        np.append(np.full(len(given), ALWAYS), known_at).astype(np.int64),
    )


def _key(variable: str) -> str:
    """Stores that know only temperatures have them under the zone's key."""
    return WHOLE_ZONE if variable == TEMPERATURE else variable
