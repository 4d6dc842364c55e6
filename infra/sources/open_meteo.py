"""Forecasts of temperature, sun and wind from Open-Meteo (CC BY 4.0). Commercial use needs a key.

Models must learn on weather as uncertain as that which they forecast with. So the past does not
come from measurements, but from what had been forecast for it one and two days before.
"""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from urllib.parse import urlsplit

import msgspec
import numpy as np

from flexcast.infra.messages.timestamps import format_time
from flexcast.infra.records import NOT_DATED, WeatherSamples
from flexcast.infra.settings.fetch import FetchOptions
from flexcast.infra.sources import web
from flexcast.models.calendar import DAY_SECONDS
from flexcast.models.errors import UnavailableError
from flexcast.models.weather import IRRADIANCE, TEMPERATURE, VARIABLES, WIND

SERVICE = "Open-Meteo"
KEY_VARIABLE = "FLEXCAST_OPEN_METEO_KEY"
ASKED = {
    TEMPERATURE: "temperature_2m",
    IRRADIANCE: "shortwave_radiation_instant",
    WIND: "wind_speed_10m",
}
"""Open-Meteo's name for each variable. All are values at a moment, not means of an hour."""
LEAD_DAYS = (2, 1)
"""A day is bid 14 to 38 hours ahead, so a forecast of one day before is too new for most of it."""
_HOUR_SECONDS = 3600


@dataclass(frozen=True)
class ForecastRow:
    time: int
    issued_at: int
    """`NOT_DATED` for an hour of which no earlier forecast is kept."""
    values: tuple[float | None, ...]
    """In the order of `ASKED`."""


class _Forecast(msgspec.Struct):
    hourly: dict[str, list[float | str | None]] = {}
    utc_offset_seconds: int = 0
    reason: str | None = None


def forecast_rows(
    options: FetchOptions, start: datetime, end: datetime, now: datetime
) -> list[ForecastRow]:
    """The forecasts for these hours that were made by `now`, and the newest for those ahead."""
    rows, issued_at = [], int(now.timestamp())
    if start <= now + timedelta(days=max(LEAD_DAYS)):
        until = min(end, now + timedelta(days=max(LEAD_DAYS)))
        suffixes = ["", *(f"_previous_day{days}" for days in LEAD_DAYS)]
        earlier = _ask(options, options.open_meteo_history_url, start, until, suffixes)
        rows += _earlier_rows(earlier, issued_at)
    if now < end:
        newest = _ask(options, options.open_meteo_url, max(start, now), end, [""])
        ahead = [row for row in _hours(newest, "") if row[0] > issued_at - _HOUR_SECONDS]
        rows += [ForecastRow(time, issued_at, values) for time, values in ahead]
    return sorted(rows, key=lambda row: (row.time, row.issued_at))


def as_samples(rows: list[ForecastRow]) -> WeatherSamples:
    samples = [
        (row.time, variable, value, row.issued_at)
        for row in rows
        for variable, value in zip(ASKED, row.values, strict=True)
        if value is not None
    ]
    for time, variable, value, _ in samples:
        if not VARIABLES[variable].low <= value <= VARIABLES[variable].high:
            raise UnavailableError(
                f"{SERVICE} gives {variable} = {value:g} for {format_time(time)}: impossible"
            )
    times, variables, values, issued_at = zip(*samples, strict=True)
    return WeatherSamples(
        np.array(times), np.array(variables, object), np.array(values), np.array(issued_at)
    )


def address_for_key(url: str) -> str:
    """The free addresses answer a key only with a redirect to their twins for customers."""
    parts = urlsplit(url)
    if parts.netloc.endswith(".open-meteo.com") and not parts.netloc.startswith("customer-"):
        return parts._replace(netloc=f"customer-{parts.netloc}").geturl()
    return url


def _earlier_rows(forecast: _Forecast, now: int) -> list[ForecastRow]:
    dated = [
        ForecastRow(time, time - days * DAY_SECONDS, values)
        for days in LEAD_DAYS
        for time, values in _hours(forecast, f"_previous_day{days}")
        if time - days * DAY_SECONDS <= now
    ]
    covered = {row.time for row in dated}
    past = (row for row in _hours(forecast, "") if row[0] <= now - _HOUR_SECONDS)
    return dated + [
        ForecastRow(time, NOT_DATED, values) for time, values in past if time not in covered
    ]


def _hours(forecast: _Forecast, suffix: str) -> Iterator[tuple[int, tuple[float | None, ...]]]:
    """Each hour that has a temperature, with its values."""
    times = forecast.hourly.get("time", [])
    columns = [forecast.hourly.get(name + suffix, [None] * len(times)) for name in ASKED.values()]
    try:
        for time, *values in zip(times, *columns, strict=True):
            if values[0] is not None:
                moment = datetime.fromisoformat(str(time)).replace(tzinfo=UTC)
                numbers = tuple(None if value is None else float(value) for value in values)
                yield int(moment.timestamp()) - forecast.utc_offset_seconds, numbers
    except ValueError as error:
        raise UnavailableError(f"{SERVICE}'s reply is not a forecast: {error}") from None


def _ask(
    options: FetchOptions, url: str, start: datetime, end: datetime, suffixes: list[str]
) -> _Forecast:
    key = os.environ.get(KEY_VARIABLE, "").strip()
    query = {
        "latitude": str(options.latitude),
        "longitude": str(options.longitude),
        "hourly": ",".join(name + suffix for name in ASKED.values() for suffix in suffixes),
        "wind_speed_unit": "ms",
        "timezone": "UTC",
        "start_date": f"{start.astimezone(UTC):%Y-%m-%d}",
        "end_date": f"{max(start, end - timedelta(seconds=1)).astimezone(UTC):%Y-%m-%d}",
    }
    if key:
        url, query = address_for_key(url), query | {"apikey": key}
    reply = web.get(SERVICE, url, query, key)
    try:
        forecast = msgspec.json.decode(reply.body, type=_Forecast)
    except (ValueError, RecursionError, msgspec.DecodeError):
        raise reply.outage() from None
    if reply.status != 200:
        raise reply.refusal(forecast.reason)
    return forecast
