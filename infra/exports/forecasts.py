"""The exports of each asset's issued baselines, and of their total."""

from collections.abc import Iterator

import sqlalchemy as sa

from flexcast.infra.exports.output import ExportTable, Row, numbers, period_rows
from flexcast.infra.exports.scope import ExportScope
from flexcast.infra.loading.fleet_day import activity
from flexcast.infra.loading.totals import load_totals
from flexcast.infra.messages.timestamps import format_time
from flexcast.infra.settings.toml import Settings
from flexcast.infra.store import assets, forecasts
from flexcast.models.calendar import MarketCalendar
from flexcast.models.learning.outlook import Outlook
from flexcast.models.trading.total import reconcile

FORECAST_DECIMALS = 6
"""As on the forecasts topic."""
_FORECAST = ("start", "minutes", "p10_kwh", "p50_kwh", "p90_kwh", "mean_kwh")


def baselines(connection: sa.Connection, settings: Settings, selection: ExportScope) -> ExportTable:
    header = ("asset_id", "issued_at", *_FORECAST)
    return ExportTable(header, _asset_rows(connection, settings.calendar, selection))


def totals(connection: sa.Connection, settings: Settings, selection: ExportScope) -> ExportTable:
    return ExportTable(_FORECAST, _total_rows(connection, settings.calendar, selection))


def _asset_rows(
    connection: sa.Connection, calendar: MarketCalendar, selection: ExportScope
) -> Iterator[Row]:
    by_day = load_totals(connection, calendar, selection.first_day, selection.last_day)
    registered = assets.load(connection)
    for asset_id in selection.among(registered):
        for forecast in forecasts.of_asset(connection, asset_id, selection.first_day):
            if forecast.day > selection.last_day:
                break
            outlook = reconcile(Outlook.from_bytes(forecast.outlook), by_day.get(forecast.day))
            # One that was issued under a later `forecast_time` has readings up to that.
            issued = max(calendar.issue_period(forecast.day), forecast.metered_until)
            issued_at = format_time(issued * calendar.period_seconds)
            periods = calendar.periods_of(forecast.day)
            bought_kwh = outlook.mean_kwh * activity([registered[asset_id]], calendar, periods)[0]
            series = (outlook.p10_kwh, outlook.p50_kwh, outlook.p90_kwh, bought_kwh)
            columns = (numbers(kwh, FORECAST_DECIMALS) for kwh in series)
            yield from period_rows(calendar, [asset_id, issued_at], periods, *columns)


def _total_rows(
    connection: sa.Connection, calendar: MarketCalendar, selection: ExportScope
) -> Iterator[Row]:
    by_day = load_totals(connection, calendar, selection.first_day, selection.last_day)
    for day, total in by_day.items():
        series = (total.p10_kwh, total.p50_kwh, total.p90_kwh, total.mean_kwh)
        columns = (numbers(kwh, FORECAST_DECIMALS) for kwh in series)
        yield from period_rows(calendar, [], calendar.periods_of(day), *columns)
