"""Day-ahead prices from Energinet's Energi Data Service (CC BY 4.0), which needs no token.

By its API guide, `start` and `end` are Danish time, `end` is excluded, and pages go by `offset`.
"""

import json
from collections.abc import Iterator
from datetime import datetime
from zoneinfo import ZoneInfo

import msgspec

from flexcast.infra.files.formats.entsoe_document import QUARTER_HOURS_SINCE
from flexcast.infra.sources import web
from flexcast.infra.zones import known_zone
from flexcast.models.errors import InvalidInputError, UnavailableError

SERVICE = "Energinet"
AREAS = {"DK1": "DK1", "DK2": "DK2", "DE-LU": "DE", "NO2": "NO2", "SE3": "SE3", "SE4": "SE4"}
PAGE_ROWS = 20_000
_DANISH_TIME = ZoneInfo("Europe/Copenhagen")


class _Page(msgspec.Struct):
    records: list[msgspec.Raw]
    total: int | None = None


def price_replies(url: str, zone: str, start: datetime, end: datetime) -> Iterator[bytes]:
    """The replies that hold prices. Hourly and quarter-hourly ones are separate data sets."""
    area = AREAS.get(known_zone(zone) or "")
    if area is None:
        raise InvalidInputError(
            f"{SERVICE} has prices for {', '.join(AREAS)}; for {zone} use entsoe"
        )
    data_sets = (
        ("Elspotprices", "HourUTC", start, min(end, QUARTER_HOURS_SINCE)),
        ("DayAheadPrices", "TimeUTC", max(start, QUARTER_HOURS_SINCE), end),
    )
    for name, time_column, since, until in data_sets:
        if since < until:
            query = {
                "start": f"{since.astimezone(_DANISH_TIME):%Y-%m-%dT%H:%M}",
                "end": f"{until.astimezone(_DANISH_TIME):%Y-%m-%dT%H:%M}",
                "filter": json.dumps({"PriceArea": [area]}),
                "sort": f"{time_column} asc",
                "limit": str(PAGE_ROWS),
            }
            most_rows = int(until.timestamp() - since.timestamp()) // 900
            yield from _pages(f"{url.rstrip('/')}/dataset/{name}", query, most_rows)


def _pages(url: str, query: dict[str, str], most_rows: int) -> Iterator[bytes]:
    offset = 0
    while offset < most_rows:
        reply = web.get(SERVICE, url, query | {"offset": str(offset)})
        if reply.status == 204:
            return
        if reply.status != 200:
            raise reply.refusal()
        try:
            page = msgspec.json.decode(reply.body, type=_Page)
        except (ValueError, RecursionError, msgspec.DecodeError) as error:
            raise UnavailableError(f"{SERVICE}'s reply is not a page of records: {error}") from None
        if not page.records:
            return
        yield reply.body
        offset += len(page.records)
        if page.total is not None and offset >= page.total:
            return
