"""The export of each asset's issued baselines."""

from collections.abc import Iterator

import sqlalchemy as sa

from flexcast.infra.exports.output import ExportTable, Row, numbers, period_rows
from flexcast.infra.exports.scope import ExportScope
from flexcast.infra.messages.timestamps import format_time
from flexcast.infra.settings.toml import Settings
from flexcast.infra.store import assets, forecasts
from flexcast.models.calendar import MarketCalendar
from flexcast.models.learning.outlook import Outlook

FORECAST_DECIMALS = 6


def baselines(connection: sa.Connection, settings: Settings, selection: ExportScope) -> ExportTable:
    header = ("asset_id", "issued_at", "start", "minutes", "p10_kwh", "p50_kwh", "p90_kwh")
    return ExportTable(header, _rows(connection, settings.calendar, selection))


def _rows(
    connection: sa.Connection, calendar: MarketCalendar, selection: ExportScope
) -> Iterator[Row]:
    for asset_id in selection.among(assets.load(connection)):
        for forecast in forecasts.of_asset(connection, asset_id, selection.first_day):
            if forecast.day > selection.last_day:
                break
            outlook = Outlook.from_bytes(forecast.outlook)
            # One that was issued under a later `forecast_time` has readings up to that.
            issued = max(calendar.issue_period(forecast.day), forecast.metered_until)
            issued_at = format_time(issued * calendar.period_seconds)
            quantiles = (outlook.p10_kwh, outlook.p50_kwh, outlook.p90_kwh)
            columns = (numbers(kwh, FORECAST_DECIMALS) for kwh in quantiles)
            periods = calendar.periods_of(forecast.day)
            yield from period_rows(calendar, [asset_id, issued_at], periods, *columns)
