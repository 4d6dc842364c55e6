"""What the page shows of one asset."""

import json
from datetime import date
from typing import Any

import numpy as np
import sqlalchemy as sa

from flexcast.infra.exports.parameters import response_histories
from flexcast.infra.records import Asset, Kind
from flexcast.infra.store import assets, envelopes, forecasts, meters, series
from flexcast.infra.store.forecasts import IssuedForecast
from flexcast.models.calendar import ONE_DAY, MarketCalendar
from flexcast.models.characteristics.figures import characteristics_of
from flexcast.models.characteristics.linear import estimate_linear
from flexcast.models.envelopes.envelope import Envelope
from flexcast.models.envelopes.holds import RISKS
from flexcast.models.errors import MissingDataError
from flexcast.models.learning.outlook import Outlook
from flexcast.models.metering.quality import Quality

PAST_DAYS = 6
PARAMETER_DAYS = 60
"""Choices: with today, a week of readings; and two months in which to see the model move."""


def asset_detail(
    connection: sa.Connection,
    calendar: MarketCalendar,
    asset_id: str,
    clock: int | None,
    today: date,
) -> dict[str, Any]:
    """The week up to tomorrow; or, if the meter fell silent before it, its own last week.

    `clock` is the period at which the asset's readings end.
    """
    asset = assets.load(connection, [asset_id]).get(asset_id)
    if clock is not None and calendar.day_of(clock - 1) < today - PAST_DAYS * ONE_DAY:
        today = calendar.day_of(clock - 1)
    tomorrow = calendar.periods_of(today + ONE_DAY)
    periods = range(calendar.periods_of(today - PAST_DAYS * ONE_DAY).start, tomorrow.stop)
    recent = forecasts.of_asset(connection, asset_id, today - PARAMETER_DAYS * ONE_DAY)
    issued = [forecast for forecast in recent if forecast.day <= today + ONE_DAY]
    stored = meters.load_each(connection, calendar, {asset_id: periods})[asset_id]
    kwh, quality = stored.graded(asset.max_kw if asset else None, calendar.period_hours)
    doubtful = np.flatnonzero(quality > Quality.MEASURED.value).tolist()
    return {
        "first": periods.start,
        "today_starts": calendar.periods_of(today).start,
        "kwh": kwh,
        "doubtful": {index: Quality(quality[index]).name.lower() for index in doubtful},
        **_quantiles(calendar, issued, periods),
        "signal": series.load(connection, calendar, Kind.SIGNALS, periods, asset_id),
        "spot": series.load(connection, calendar, Kind.PRICES, periods),
        "step": _step_response(connection, calendar, asset, clock),
        "envelope": _envelope(connection, asset_id, today + ONE_DAY),
        "parameters": _parameters(issued),
    }


def _quantiles(
    calendar: MarketCalendar, issued: list[IssuedForecast], periods: range
) -> dict[str, Any]:
    kwh = np.full((3, len(periods)), np.nan)
    for forecast in issued:
        if (day := calendar.periods_of(forecast.day)).start in periods:
            outlook = Outlook.from_bytes(forecast.outlook)
            part = slice(day.start - periods.start, day.stop - periods.start)
            kwh[:, part] = outlook.p10_kwh, outlook.p50_kwh, outlook.p90_kwh
    return dict(zip(("p10", "p50", "p90"), kwh, strict=True))


def _step_response(
    connection: sa.Connection, calendar: MarketCalendar, asset: Asset | None, clock: int | None
) -> dict[str, Any]:
    if asset is None or clock is None:
        return {"lacking": "it needs a registered asset with readings"}
    history = response_histories(connection, calendar, [asset], clock)[asset.asset_id]
    try:
        function = estimate_linear(history)
    except MissingDataError as error:
        return {"lacking": str(error)}
    return {
        "step_per_mwh": function.step_per_mwh,
        "hours": function.hours,
        "change_kw": function.change_kw,
        "error_kw": function.error_kw,
        **vars(characteristics_of(function)),
    }


def _envelope(connection: sa.Connection, asset_id: str, tomorrow: date) -> dict[str, Any] | None:
    """That of the latest day, up to tomorrow, that has envelopes."""
    columns = envelopes.table.c
    day = connection.scalar(sa.select(sa.func.max(columns.day)).where(columns.day <= tomorrow))
    if day is None:
        return None
    query = sa.select(columns.envelope).where(columns.day == day, columns.asset_id == asset_id)
    if (stored := connection.scalar(query)) is None:
        return None
    envelope = Envelope.from_bytes(stored)
    return {
        "day": day,
        "starts": envelope.starts,
        "risks": RISKS,
        "change_kw": envelope.change_kw,
        "hold_minutes": envelope.hold_minutes.transpose(1, 2, 0),
    }


def _parameters(issued: list[IssuedForecast]) -> dict[str, Any]:
    """Each number that describes the model, on each day that a forecast was issued for."""
    described = [json.loads(forecast.parameters) for forecast in issued]
    names = [name for day in described for name, value in day.items() if isinstance(value, float)]
    return {
        "day": [forecast.day for forecast in issued],
        "values": {
            name: np.array([day.get(name) for day in described], float)
            for name in dict.fromkeys(names)
        },
    }
