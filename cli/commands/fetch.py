"""`flexcast fetch`: download prices or weather, and publish them."""

from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from enum import StrEnum
from typing import Annotated, Any

import typer
from typer import Argument, Option

from flexcast.cli.console import progress
from flexcast.infra.project import Project
from flexcast.infra.settings.fetch import FetchOptions
from flexcast.infra.sources.fetching import fetch_imbalance, fetch_prices, fetch_weather
from flexcast.models.calendar import ONE_DAY, MarketCalendar
from flexcast.models.errors import InvalidInputError

WEATHER_AHEAD = timedelta(days=3)
"""A choice: a bid can still be made after two days on which no fetch succeeded."""
_DAY = ["%Y-%m-%d"]


class Data(StrEnum):
    PRICES = "prices"
    WEATHER = "weather"
    IMBALANCE = "imbalance"


def command(
    context: typer.Context,
    data: Annotated[Data, Argument(help="What to fetch.")],
    first: Annotated[
        datetime | None,
        Option(
            "--from", formats=_DAY, help="The first day. Default: today; for imbalance, yesterday."
        ),
    ] = None,
    last: Annotated[
        datetime | None,
        Option(
            "--to",
            formats=_DAY,
            help="The last day. Default: the last with prices; for weather, three days ahead.",
        ),
    ] = None,
    source: Annotated[
        str | None, Option(help="For prices and imbalance: energinet or entsoe.")
    ] = None,
    latitude: Annotated[float | None, Option(help="For weather: degrees north.")] = None,
    longitude: Annotated[float | None, Option(help="For weather: degrees east.")] = None,
) -> None:
    """Download day-ahead prices, imbalance prices or the weather forecast, and publish them.

    Prices come from Energinet, or from ENTSO-E with a token in FLEXCAST_ENTSOE_TOKEN; weather
    comes from Open-Meteo. The flags override the [fetch] settings.
    """
    place, now = {"latitude": latitude, "longitude": longitude}, datetime.now(UTC)
    with Project.open(context.obj) as project:
        options = _with_flags(project.settings.fetch, data, source, place)
        today, latest = _default_days(project.calendar, data, now)
        until = last.date() if last else max(latest, first.date() if first else latest)
        days = first.date() if first else min(today, until), until
        with progress(f"Fetching {data}"):
            if data is Data.WEATHER:
                summary = fetch_weather(project, days, now, options)
            else:
                fetch = fetch_prices if data is Data.PRICES else fetch_imbalance
                summary = fetch(project, days, options)
    typer.echo(f"{summary.describe()}\nPublished them to the {data} topic.".encode())


def _with_flags(
    options: FetchOptions, data: Data, source: str | None, place: dict[str, float | None]
) -> FetchOptions:
    flags: dict[str, Any] = {data.value: source, **place}
    given = {name: value for name, value in flags.items() if value is not None}
    if any((name in place) != (data is Data.WEATHER) for name in given):
        raise InvalidInputError(
            "--source is for prices, and --latitude and --longitude for weather"
        )
    try:
        return replace(options, **given)
    except ValueError as error:
        raise InvalidInputError(str(error)) from None


def _default_days(calendar: MarketCalendar, data: Data, now: datetime) -> tuple[date, date]:
    period = calendar.period_at(now)
    today = calendar.day_of(period)
    if data is Data.WEATHER:
        return today, today + WEATHER_AHEAD
    if data is Data.IMBALANCE:
        return today - ONE_DAY, today - ONE_DAY
    return today, calendar.day_of(calendar.published_until(period)) - ONE_DAY
