"""Issue forecasts: from the stream as an asset's clock passes 10:00, or on demand.

A meter that is silent or late never reaches 10:00 in time for the auction. Its forecast is then
made on demand, from what had arrived, and stands in place of the one the stream would issue later.
"""

import json
from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any

import numpy as np
import sqlalchemy as sa

from flexcast.infra.messages.times import format_time
from flexcast.infra.project import Project
from flexcast.infra.records import Asset, Output
from flexcast.infra.store import assets, forecasts, outbox, states
from flexcast.infra.store.forecasts import Forecast
from flexcast.models.calendar import MarketCalendar
from flexcast.models.learning import learner
from flexcast.models.learning.history import RELEARN_DAYS, History
from flexcast.models.learning.model import AssetModel
from flexcast.models.learning.outlook import Outlook
from flexcast.models.metering.clock import needs_relearning
from flexcast.models.metering.ledger import meter_state
from flexcast.pipelines.history import from_first_reading, load_histories
from flexcast.pipelines.stored_models import load_models

ASSETS_AT_ONCE = 250
KWH_DECIMALS = 6


def outlooks_for(project: Project, day: date) -> dict[str, Outlook]:
    """The day's issued outlooks, and what the missing ones would be. Nothing is stored."""
    missing = [forecast for chunk in _forecast_missing(project, day) for forecast in chunk]
    outlooks = {forecast.asset_id: Outlook.from_bytes(forecast.outlook) for forecast in missing}
    return outlooks | _issued(project, day)


def issue_outlooks(project: Project, day: date) -> dict[str, Outlook]:
    """The day's outlooks, after issuing those that are missing."""
    for chunk in _forecast_missing(project, day):
        with project.store.write() as connection:
            publish_forecasts(connection, project.calendar, chunk)
    return _issued(project, day)


def make_forecast(asset_id: str, model: AssetModel, history: History, day: date) -> Forecast | None:
    """None for an asset with no measured reading in its history."""
    outlook = learner.issue(model, history, day)
    if outlook is None:
        return None
    parameters = json.dumps(learner.describe(model))
    used_weather = bool(outlook.used_weather)
    return Forecast(day, asset_id, history.now, used_weather, parameters, outlook.to_bytes())


def publish_forecasts(
    connection: sa.Connection, calendar: MarketCalendar, made: Sequence[Forecast]
) -> int:
    """Store and queue the forecasts that are the first for their day, and count them."""
    firsts = forecasts.save_new(connection, made)
    new = [forecast for forecast in made if (forecast.day, forecast.asset_id) in firsts]
    baselines = ((forecast.asset_id, _baseline_message(calendar, forecast)) for forecast in new)
    outbox.add(connection, Output.FORECASTS, baselines, by_period=True)
    models = ((forecast.asset_id, _model_message(calendar, forecast)) for forecast in new)
    outbox.add(connection, Output.MODELS, models)
    return len(new)


def _issued(project: Project, day: date) -> dict[str, Outlook]:
    with project.store.read() as connection:
        issued = forecasts.of_day(connection, day)
    return {asset_id: Outlook.from_bytes(row.outlook) for asset_id, row in issued.items()}


def _forecast_missing(project: Project, day: date) -> Iterator[list[Forecast]]:
    with project.store.read() as connection:
        issued = forecasts.issued_for(connection, day)
        missing = [asset for name, asset in assets.load(connection).items() if name not in issued]
    for begin in range(0, len(missing), ASSETS_AT_ONCE):
        with project.store.read() as connection:
            chunk = missing[begin : begin + ASSETS_AT_ONCE]
            made = list(_forecast_each(connection, project.calendar, chunk, day))
        yield made


def _forecast_each(
    connection: sa.Connection, calendar: MarketCalendar, chunk: Sequence[Asset], day: date
) -> Iterator[Forecast]:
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
            model = learner.relearn(from_first_reading(long))
        history = history.as_of(max(now, model.live.until))
        if stored[asset.asset_id].is_behind and model.live.until == history.now:
            model = learner.learn(model, history)  # The stream has yet to take this daily step.
        if forecast := make_forecast(
            asset.asset_id, learner.catch_up(model, history), history, day
        ):
            yield forecast


def _baseline_message(calendar: MarketCalendar, forecast: Forecast) -> dict[str, Any]:
    outlook, seconds = Outlook.from_bytes(forecast.outlook), calendar.period_seconds
    return {
        "asset_id": forecast.asset_id,
        "issued_at": format_time(calendar.issue_period(forecast.day) * seconds),
        "start": format_time(calendar.periods_of(forecast.day).start * seconds),
        "minutes": calendar.period_minutes,
        "p10_kwh": outlook.p10_kwh.round(KWH_DECIMALS).tolist(),
        "p50_kwh": outlook.p50_kwh.round(KWH_DECIMALS).tolist(),
        "p90_kwh": outlook.p90_kwh.round(KWH_DECIMALS).tolist(),
    }


def _model_message(calendar: MarketCalendar, forecast: Forecast) -> dict[str, Any]:
    updated_at = format_time(forecast.metered_until * calendar.period_seconds)
    named = {"asset_id": forecast.asset_id, "updated_at": updated_at}
    return named | json.loads(forecast.parameters)
