"""Issue on demand the forecasts that the stream has not, and load the day's fleet with them.

A meter that is silent or late never reaches 10:00 in time for the auction. Its forecast is then
made from what had arrived, and stands in place of the one the stream would issue later.
"""

from collections.abc import Iterator, Sequence
from datetime import date, datetime

import numpy as np
import sqlalchemy as sa

from flexcast.flows.steps.readiness import check_fleet, check_readings
from flexcast.infra.loading.asset_models import load_models
from flexcast.infra.loading.controllers import counted_on
from flexcast.infra.loading.fleet_day import load_fleet
from flexcast.infra.loading.histories import load_histories
from flexcast.infra.loading.totals import load_outlooks, walk_totals
from flexcast.infra.project import Project
from flexcast.infra.publishing.forecasts import make_forecast, publish_forecasts
from flexcast.infra.records import Asset
from flexcast.infra.settings.toml import Settings
from flexcast.infra.store import assets, forecasts, states, totals
from flexcast.infra.store.forecasts import IssuedForecast
from flexcast.models.calendar import MarketCalendar
from flexcast.models.errors import MissingDataError
from flexcast.models.fleet.day import Fleet
from flexcast.models.history import HISTORY_DAYS, RELEARN_DAYS
from flexcast.models.learning import learner
from flexcast.models.learning.outlook import Outlook
from flexcast.models.metering.clock import needs_relearning
from flexcast.models.metering.ledger import meter_state
from flexcast.models.trading.issue import issue_forecast

ASSETS_AT_ONCE = 250
"""Bounds the histories in memory."""


def forecast_fleet(project: Project, day: date) -> Fleet:
    """The day's fleet, after issuing the forecasts that the stream has not."""
    outlooks = issue_outlooks(project, day)
    with project.store.read() as connection:
        check_fleet(connection, project.calendar, day)
        return load_fleet(connection, project.settings, day, outlooks)


def fleet_to_trade(project: Project, day: date, now: datetime) -> Fleet:
    """The day's fleet, without the flexibility of controllers that do not fetch their prices."""
    fleet = forecast_fleet(project, day)
    with project.store.read() as connection:
        return counted_on(connection, fleet, now)


def fleet_as_forecast(project: Project, day: date) -> Fleet:
    with project.store.read() as connection:
        check_readings(connection, project.calendar, day)
        return forecast_unstored(connection, project.settings, day)


def forecast_unstored(connection: sa.Connection, settings: Settings, day: date) -> Fleet:
    """The day's fleet, with the forecasts that were issued or else would have been."""
    return load_fleet(connection, settings, day, _outlooks(connection, settings.calendar, day))


def issued_fleet(connection: sa.Connection, settings: Settings, day: date) -> Fleet:
    """The day's fleet, with only the forecasts that have been issued."""
    return load_fleet(connection, settings, day, load_outlooks(connection, settings.calendar, day))


def check_forecasts(fleet: Fleet) -> None:
    if not fleet.metered.any():
        issued_at = fleet.calendar.start_of(fleet.calendar.issue_period(fleet.day))
        raise MissingDataError(
            f"{fleet.day} cannot be forecast: no asset has measured readings in the"
            f" {HISTORY_DAYS} days before {issued_at:%Y-%m-%dT%H:%MZ}"
        )


def outlooks_for(project: Project, day: date) -> dict[str, Outlook]:
    """The day's issued outlooks, and what the missing ones would be. Nothing is stored."""
    with project.store.read() as connection:
        return _outlooks(connection, project.calendar, day)


def issue_missing(project: Project, day: date) -> None:
    """The day's forecasts that the stream has not issued, and then their total."""
    with project.store.read() as connection:
        chunks = _without_forecast(connection, day)
    for chunk in chunks:
        with project.store.read() as connection:
            made = list(_forecast_each(connection, project.calendar, chunk, day))
        with project.store.write() as connection:
            publish_forecasts(connection, project.calendar, made)
    with project.store.read() as connection:
        made_totals = list(walk_totals(connection, project.calendar, day, day))
    with project.store.write() as connection:
        totals.save_new(connection, made_totals)


def issue_outlooks(project: Project, day: date) -> dict[str, Outlook]:
    """The day's outlooks, after issuing those that are missing."""
    issue_missing(project, day)
    with project.store.read() as connection:
        return load_outlooks(connection, project.calendar, day)


def _outlooks(connection: sa.Connection, calendar: MarketCalendar, day: date) -> dict[str, Outlook]:
    missing = {
        forecast.asset_id: Outlook.from_bytes(forecast.outlook)
        for chunk in _without_forecast(connection, day)
        for forecast in _forecast_each(connection, calendar, chunk, day)
    }
    return load_outlooks(connection, calendar, day, missing)


def _without_forecast(connection: sa.Connection, day: date) -> list[list[Asset]]:
    issued = forecasts.issued_for(connection, day)
    missing = [asset for name, asset in assets.load(connection).items() if name not in issued]
    return [missing[n : n + ASSETS_AT_ONCE] for n in range(0, len(missing), ASSETS_AT_ONCE)]


def _forecast_each(
    connection: sa.Connection, calendar: MarketCalendar, chunk: Sequence[Asset], day: date
) -> Iterator[IssuedForecast]:
    due, ids = calendar.issue_period(day), [asset.asset_id for asset in chunk]
    histories = load_histories(connection, calendar, chunk, due)
    models, stored = load_models(connection, ids), states.load(connection, ids)
    for asset in chunk:
        history, model = histories[asset.asset_id], models.get(asset.asset_id)
        measured = np.flatnonzero(~np.isnan(history.kwh))
        if not len(measured):
            continue
        now = history.first + int(measured[-1]) + 1
        if (
            model is None
            or not history.first <= model.live.until <= due  # It has seen the future, or is old.
            or needs_relearning(meter_state(stored[asset.asset_id].meter), calendar)
        ):
            long = load_histories(connection, calendar, [asset], now, RELEARN_DAYS)[asset.asset_id]
            model = learner.relearn(long.from_first_reading())
        history = history.as_of(max(now, model.live.until))
        issued = issue_forecast(model, history, day)
        if forecast := make_forecast(asset.asset_id, issued, history.now):
            yield forecast
