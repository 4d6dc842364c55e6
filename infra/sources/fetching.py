"""Fetch, check, publish. Prices go through the same readers as files do."""

from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import replace
from datetime import date, datetime, time
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import cast
from zoneinfo import ZoneInfo

from flexcast.infra.files.read_options import ReadOptions
from flexcast.infra.files.read_summary import Summary, combined, counted
from flexcast.infra.files.reader import read_file
from flexcast.infra.files.sending import publish
from flexcast.infra.messages.encoding import encode
from flexcast.infra.messages.timestamps import format_time
from flexcast.infra.project import Project
from flexcast.infra.records import CELL_SECONDS, NOT_DATED, Kind, Prices
from flexcast.infra.settings.fetch import FetchOptions
from flexcast.infra.sources import energinet, entsoe, open_meteo
from flexcast.infra.zones import known_zone
from flexcast.models.calendar import ONE_DAY
from flexcast.models.errors import InvalidInputError, MissingDataError
from flexcast.models.market_clock import CENTRAL_EUROPE

MAX_DAYS = 3660
"""A choice: ten years, which is more than any of the services has in one resolution."""
_NOUNS = {Kind.PRICES: "prices", Kind.IMBALANCE: "imbalance prices", Kind.WEATHER: "weather"}


def fetch_prices(
    project: Project, days: tuple[date, date], options: FetchOptions | None = None
) -> Summary:
    """Publish the day-ahead prices from the first to the last of `days`.

    Raises MissingDataError, after publishing what there is, unless the last day is whole.
    """
    options = options or project.settings.fetch
    return _fetch_whole(project, Kind.PRICES, options.prices, days, options)


def fetch_imbalance(
    project: Project, days: tuple[date, date], options: FetchOptions | None = None
) -> Summary:
    """The same, for imbalance prices."""
    options = options or project.settings.fetch
    return _fetch_whole(project, Kind.IMBALANCE, options.imbalance, days, options)


def fetch_weather(
    project: Project, days: tuple[date, date], now: datetime, options: FetchOptions | None = None
) -> Summary:
    """Publish the hourly forecasts for these days, each with the time at which it was issued."""
    options = options or project.settings.fetch
    if not options.has_location:
        raise InvalidInputError("weather needs a place: set latitude and longitude under [fetch]")
    rows = open_meteo.forecast_rows(options, *_span(project, days), now)
    if not rows:
        raise _nothing_yet(open_meteo.SERVICE, Kind.WEATHER, days)
    samples = open_meteo.as_samples(rows)
    project.log.publish(Kind.WEATHER, encode(Kind.WEATHER, samples, project.settings.zone))
    remarks = []
    if undated := sum(row.issued_at == NOT_DATED for row in rows):
        remarks.append(
            f"No earlier forecast is kept for {counted(undated, 'hour')}. Their values are nearly"
            " measurements, so models learn from better weather than they will be given."
        )
    units, span = ", ".join(dict.fromkeys(samples.variable)), (rows[0].time, rows[-1].time)
    return Summary(
        Kind.WEATHER, open_meteo.SERVICE, len(rows), (), units, span, remarks=(*remarks,)
    )


def _fetch_whole(
    project: Project, kind: Kind, source: str, days: tuple[date, date], options: FetchOptions
) -> Summary:
    """With no source set, Energinet serves the zones that it has, and ENTSO-E the others."""
    zone, (start, end) = project.settings.zone, _span(project, days)
    if source == "energinet" or (source == "off" and known_zone(zone) in energinet.AREAS[kind]):
        service = energinet.SERVICE
        replies = energinet.price_replies(options.energinet_url, kind, zone, start, end)
    else:
        service = entsoe.SERVICE
        replies = entsoe.price_replies(options.entsoe_url, kind, zone, start, end)
    summary, prices = _publish(project, kind, service, replies, days)
    if kind is Kind.PRICES:
        # A project can keep its site's days. In Lisbon their last hour is the next auction's.
        end = min(end, datetime.combine(days[1] + ONE_DAY, time(), ZoneInfo(CENTRAL_EUROPE)))
    missing = _unpriced(prices, start, end)
    if not missing:
        return summary
    last_day_start = _span(project, (days[1], days[1]))[0].timestamp()
    if missing[-1] >= last_day_start:
        assert summary.span is not None
        lack = (
            f"after {format_time(summary.span[1])}"
            if missing[-1] >= summary.span[1]
            else f"for {_hours([cell for cell in missing if cell >= last_day_start])} on {days[1]}"
        )
        raise MissingDataError(
            f"{service} has no {_NOUNS[kind]} {lack} yet; the other {summary.rows:,} were published"
        )
    remark = f"There are no prices for {_hours(missing)}, the first from {format_time(missing[0])}."
    return replace(summary, remarks=(*summary.remarks, remark))


def _span(project: Project, days: tuple[date, date]) -> tuple[datetime, datetime]:
    first, last = days
    if first > last:
        raise InvalidInputError(f"the first day, {first}, is after the last, {last}")
    if (last - first).days >= MAX_DAYS or first.year < 2000 or last.year > 2099:
        raise InvalidInputError(f"the limit is {MAX_DAYS:,} days at a time, from 2000 to 2099")
    calendar = project.calendar
    start, end = calendar.periods_of(first).start, calendar.periods_of(last).stop
    return calendar.start_of(start), calendar.start_of(end)


def _publish(
    project: Project, kind: Kind, service: str, replies: Iterable[bytes], days: tuple[date, date]
) -> tuple[Summary, list[Prices]]:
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
            raise _nothing_yet(service, kind, days)
        for contents in checked:
            publish(project, contents)
        summary = combined([contents.summary for contents in checked])
        return summary, [cast(Prices, contents.whole()) for contents in checked]


def _nothing_yet(service: str, kind: Kind, days: tuple[date, date]) -> MissingDataError:
    return MissingDataError(f"{service} has no {_NOUNS[kind]} for {days[0]} to {days[1]} yet")


def _unpriced(replies: list[Prices], start: datetime, end: datetime) -> list[int]:
    """The start of each quarter of an hour that has no price."""
    priced = {
        cell
        for prices in replies
        for begin, until in zip(prices.start.tolist(), prices.end.tolist(), strict=True)
        for cell in range(begin, until, CELL_SECONDS)
    }
    cells = range(int(start.timestamp()), int(end.timestamp()), CELL_SECONDS)
    return [cell for cell in cells if cell not in priced]


def _hours(cells: list[int]) -> str:
    return f"{len(cells) * CELL_SECONDS / 3600:g} of the hours asked for"
