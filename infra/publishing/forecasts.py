"""The one way in which forecasts reach the store, and the forecasts and models topics."""

import json
from collections.abc import Sequence
from typing import Any

import sqlalchemy as sa

from flexcast.infra.messages.timestamps import format_time
from flexcast.infra.records import Output
from flexcast.infra.store import forecasts, outbox
from flexcast.infra.store.forecasts import IssuedForecast
from flexcast.models.calendar import MarketCalendar
from flexcast.models.learning import learner
from flexcast.models.learning.outlook import Outlook
from flexcast.models.trading.issue import Issued

KWH_DECIMALS = 6
"""A choice: far finer than any meter."""


def make_forecast(asset_id: str, issued: Issued, metered_until: int) -> IssuedForecast | None:
    """The row to store; None for an asset that has no outlook."""
    model, outlook, workings = issued
    if outlook is None:
        return None
    parameters = json.dumps(learner.describe(model))
    used_weather = bool(outlook.used_weather)
    blobs = outlook.to_bytes(), workings
    return IssuedForecast(outlook.day, asset_id, metered_until, used_weather, parameters, *blobs)


def publish_forecasts(
    connection: sa.Connection, calendar: MarketCalendar, made: Sequence[IssuedForecast]
) -> int:
    """Store and queue the forecasts that are the first for their day, and count them."""
    firsts = forecasts.save_new(connection, made)
    new = [forecast for forecast in made if (forecast.day, forecast.asset_id) in firsts]
    baselines = ((forecast.asset_id, _baseline_message(calendar, forecast)) for forecast in new)
    outbox.add(connection, Output.FORECASTS, baselines, by_period=True)
    models = ((forecast.asset_id, _model_message(calendar, forecast)) for forecast in new)
    outbox.add(connection, Output.MODELS, models)
    return len(new)


def _baseline_message(calendar: MarketCalendar, forecast: IssuedForecast) -> dict[str, Any]:
    outlook, seconds = Outlook.from_bytes(forecast.outlook), calendar.period_seconds
    return {
        "asset_id": forecast.asset_id,
        "issued_at": format_time(calendar.issue_period(forecast.day) * seconds),
        "start": format_time(calendar.periods_of(forecast.day).start * seconds),
        "minutes": calendar.period_minutes,
        "p10_kwh": outlook.p10_kwh.round(KWH_DECIMALS).tolist(),
        "p50_kwh": outlook.p50_kwh.round(KWH_DECIMALS).tolist(),
        "p90_kwh": outlook.p90_kwh.round(KWH_DECIMALS).tolist(),
        "own_mean_kwh": outlook.mean_kwh.round(KWH_DECIMALS).tolist(),
    }


def _model_message(calendar: MarketCalendar, forecast: IssuedForecast) -> dict[str, Any]:
    updated_at = format_time(forecast.metered_until * calendar.period_seconds)
    named = {"asset_id": forecast.asset_id, "updated_at": updated_at}
    return named | json.loads(forecast.parameters)
