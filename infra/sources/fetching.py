"""Fetch, check, publish. Replies go through the same readers as files do."""

from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import cast

from flexcast.infra.files.read_options import ReadOptions
from flexcast.infra.files.read_summary import Summary, combined
from flexcast.infra.files.reader import read_file
from flexcast.infra.files.sending import publish
from flexcast.infra.messages.timestamps import format_time
from flexcast.infra.project import Project
from flexcast.infra.records import PRICE_GRID_MINUTES, Kind, Prices
from flexcast.infra.settings.fetch import FetchOptions
from flexcast.infra.sources import energinet, entsoe, open_meteo
from flexcast.infra.zones import known_zone
from flexcast.models.calendar import ONE_DAY
from flexcast.models.errors import InvalidInputError, MissingDataError

MAX_DAYS = 3660
_MARKET_DAY_SHIFT = timedelta(hours=1)
"""West of Central Europe, a day's last hour belongs to the next auction."""


def fetch_prices(
    project: Project, days: tuple[date, date], options: FetchOptions | None = None
) -> Summary:
    """Publish the day-ahead prices from the first to the last of `days`.

    Raises MissingDataError, after publishing what there is, if the last day is not out yet.
    With no source set, Energinet serves the zones that it has, and ENTSO-E the others.
    """
    options, zone = options or project.settings.fetch, project.settings.zone
    start, end = _span(project, days)
    if options.prices == "energinet" or (
        options.prices == "off" and known_zone(zone) in energinet.AREAS
    ):
        service = energinet.SERVICE
        replies = energinet.price_replies(options.energinet_url, zone, start, end)
    else:
        service = entsoe.SERVICE
        replies = entsoe.price_replies(options.entsoe_url, zone, start, end)
    summary = _publish(project, Kind.PRICES, service, replies, days)
    if summary.span and summary.span[1] < (end - _MARKET_DAY_SHIFT).timestamp():
        raise MissingDataError(
            f"{service} has no prices after {format_time(summary.span[1])} yet; "
            f"the {summary.rows:,} before then were published"
        )
    return summary


def fetch_weather(
    project: Project, days: tuple[date, date], options: FetchOptions | None = None
) -> Summary:
    """Publish the hourly temperature forecast from the first to the last of `days`."""
    options = options or project.settings.fetch
    if not options.has_location:
        raise InvalidInputError("weather needs a place: set latitude and longitude under [fetch]")
    replies = open_meteo.weather_replies(options, *_span(project, days))
    return _publish(project, Kind.WEATHER, open_meteo.SERVICE, replies, days)


def _span(project: Project, days: tuple[date, date]) -> tuple[datetime, datetime]:
    first, last = days
    if first > last:
        raise InvalidInputError(f"the first day, {first}, is after the last, {last}")
    if (last - first).days >= MAX_DAYS or first.year < 2000 or last.year > 2099:
        raise InvalidInputError(f"the limit is {MAX_DAYS:,} days at a time, from 2000 to 2099")
    return project.calendar.moment(first, time()), project.calendar.moment(last + ONE_DAY, time())


def _publish(
    project: Project, kind: Kind, service: str, replies: Iterable[bytes], days: tuple[date, date]
) -> Summary:
    """Nothing is published until every reply has come and been checked."""
    options = ReadOptions(zone=project.settings.zone, currency=project.settings.currency)
    with ExitStack() as stack:
        path = Path(stack.enter_context(TemporaryDirectory(prefix="flexcast-"))) / "reply"
        checked = []
        for reply in replies:
            path.write_bytes(reply)
            checked.append(
                stack.enter_context(read_file(path, kind, options, f"{service}'s reply"))
            )
        if not checked:
            raise MissingDataError(f"{service} has no {kind} for {days[0]} to {days[1]} yet")
        for contents in checked:
            publish(project, contents)
        summary = combined([contents.summary for contents in checked])
        if kind is Kind.PRICES:
            prices = [cast(Prices, contents.whole()) for contents in checked]
            summary = replace(
                summary, remarks=summary.remarks + _gaps(prices, _span(project, days))
            )
        return summary


def _gaps(replies: list[Prices], span: tuple[datetime, datetime]) -> tuple[str, ...]:
    """What to say of the time before the last price that has none."""
    start, end = (int(moment.timestamp()) for moment in span)
    step = PRICE_GRID_MINUTES * 60
    priced = {
        cell
        for prices in replies
        for begin, until in zip(prices.start.tolist(), prices.end.tolist(), strict=True)
        for cell in range(begin, until, step)
    }
    missing = [cell for cell in range(start, min(end, max(priced)), step) if cell not in priced]
    if not missing:
        return ()
    hours, first = len(missing) * step / 3600, format_time(missing[0])
    return (f"There are no prices for {hours:g} of the hours asked for, the first from {first}.",)
