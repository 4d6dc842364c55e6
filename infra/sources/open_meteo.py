"""Temperature forecasts from Open-Meteo (CC BY 4.0). Commercial use needs a key."""

import os
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta

import msgspec

from flexcast.infra.settings.fetch import FetchOptions
from flexcast.infra.sources import web
from flexcast.models.errors import UnavailableError

SERVICE = "Open-Meteo"
KEY_VARIABLE = "FLEXCAST_OPEN_METEO_KEY"


class _Hourly(msgspec.Struct):
    temperature_2m: list[float | None] = []


class _Forecast(msgspec.Struct):
    hourly: _Hourly = msgspec.field(default_factory=_Hourly)
    reason: str | None = None


def weather_replies(options: FetchOptions, start: datetime, end: datetime) -> Iterator[bytes]:
    """The forecast service reaches some weeks back; older days come from its archive.

    That archive holds past forecasts, not observations, so models learn from the kind of input
    that they will be given.
    """
    key = os.environ.get(KEY_VARIABLE, "").strip()
    query = {
        "latitude": str(options.latitude),
        "longitude": str(options.longitude),
        "hourly": "temperature_2m",
        "timezone": "UTC",
        "start_date": f"{start.astimezone(UTC):%Y-%m-%d}",
        "end_date": f"{end.astimezone(UTC) - timedelta(seconds=1):%Y-%m-%d}",
    } | ({"apikey": key} if key else {})
    reply = web.get(SERVICE, options.open_meteo_url, query, key)
    forecast = _parse(reply)
    if "'start_date'" in (forecast.reason or "") or forecast.hourly.temperature_2m[:1] == [None]:
        reply = web.get(SERVICE, options.open_meteo_history_url, query, key)
        forecast = _parse(reply)
    if reply.status != 200:
        raise reply.refusal(forecast.reason)
    if any(value is not None for value in forecast.hourly.temperature_2m):
        yield reply.body


def _parse(reply: web.Reply) -> _Forecast:
    try:
        return msgspec.json.decode(reply.body, type=_Forecast)
    except (ValueError, RecursionError, msgspec.DecodeError) as error:
        if reply.status != 200:
            raise reply.refusal() from None
        raise UnavailableError(f"{SERVICE}'s reply is not a forecast: {error}") from None
