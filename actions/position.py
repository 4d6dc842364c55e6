"""The export of each period's position. It runs the models, as the other exports do not."""

from collections.abc import Iterator
from datetime import UTC, date, datetime

import numpy as np
import sqlalchemy as sa

from flexcast.flows.steps.expecting import renewal_of
from flexcast.flows.steps.forecasting import forecast_unstored
from flexcast.infra.exports.output import ExportTable, Row, cell, period_rows
from flexcast.infra.exports.scope import ExportScope
from flexcast.infra.settings.toml import Settings
from flexcast.infra.store import bids, purchases, trades

HEADER = ("start", "minutes", "bought_kwh", "expected_kwh", "open_kwh", "assumed_kwh")


def positions(connection: sa.Connection, settings: Settings, selection: ExportScope) -> ExportTable:
    """Of the one day that is chosen, or else of each that has a bid or trades."""
    now, days = datetime.now(UTC), {selection.first_day}
    if selection.first_day != selection.last_day:
        days = {*bids.days(connection), *trades.days(connection, settings.calendar)}
    chosen = sorted(filter(selection.has_day, days))
    rows = (row for day in chosen for row in position_rows(connection, settings, day, now))
    return ExportTable(HEADER, rows)


def position_rows(
    connection: sa.Connection, settings: Settings, day: date, now: datetime
) -> Iterator[Row]:
    calendar, periods = settings.calendar, settings.calendar.periods_of(day)
    position = purchases.position_of(connection, day, trades.load(connection, calendar, periods))
    renewal = renewal_of(connection, settings, forecast_unstored(connection, settings, day), now)
    expected_kwh = (
        np.full(len(periods), np.nan) if renewal is None else renewal.expected.kwh.round(6)
    )
    bought_kwh = position.kwh.round(6)
    columns = bought_kwh, expected_kwh, (expected_kwh - bought_kwh).round(6), position.assumed_kwh
    yield from period_rows(calendar, [], list(periods), *(map(cell, c) for c in columns))
