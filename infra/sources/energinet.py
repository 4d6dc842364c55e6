"""Prices from Energinet's Energi Data Service (CC BY 4.0), which needs no token.

By its API guide, `start` and `end` are Danish time, `end` is excluded, and pages go by `offset`.
"""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

import msgspec

from flexcast.infra.files.formats.entsoe_document import QUARTER_HOURS_SINCE
from flexcast.infra.records import Kind
from flexcast.infra.sources import web
from flexcast.infra.zones import known_zone
from flexcast.models.errors import InvalidInputError, UnavailableError

SERVICE = "Energinet"
AREAS = {
    Kind.PRICES: {"DK1": "DK1", "DK2": "DK2", "DE-LU": "DE"}
    | {z: z for z in ("NO2", "SE3", "SE4")},
    Kind.IMBALANCE: {"DK1": "DK1", "DK2": "DK2"},
}
"""Its name for each zone that it has."""
PAGE_ROWS = 20_000
"""A choice: half a year of quarters, since it counts requests and not rows."""
_DANISH_TIME = ZoneInfo("Europe/Copenhagen")


@dataclass(frozen=True)
class _DataSet:
    name: str
    time_column: str
    step: timedelta


_HOUR, _QUARTER = timedelta(hours=1), timedelta(minutes=15)
# The hourly data set, the first moment of the quarter-hourly one that took over, and that one.
_DATA_SETS = {
    Kind.PRICES: (
        _DataSet("Elspotprices", "HourUTC", _HOUR),
        QUARTER_HOURS_SINCE,
        _DataSet("DayAheadPrices", "TimeUTC", _QUARTER),
    ),
    Kind.IMBALANCE: (
        _DataSet("RegulatingBalancePowerdata", "HourUTC", _HOUR),
        datetime(2025, 3, 4, 12, tzinfo=UTC),
        _DataSet("ImbalancePrice", "TimeUTC", _QUARTER),
    ),
}


class _Page(msgspec.Struct):
    records: list[dict[str, Any]]


def price_replies(
    url: str, kind: Kind, zone: str, start: datetime, end: datetime
) -> Iterator[bytes]:
    """The replies that hold day-ahead or imbalance prices."""
    area = AREAS[kind].get(known_zone(zone) or "")
    if area is None:
        raise InvalidInputError(
            f"{SERVICE} has {kind} for {', '.join(AREAS[kind])}; for {zone} use entsoe"
        )
    hourly, change, quarterly = _DATA_SETS[kind]
    spans = ((hourly, start, min(end, change)), (quarterly, max(start, change), end))
    for data_set, since, until in spans:
        if since < until:
            query = {
                "start": f"{since.astimezone(_DANISH_TIME):%Y-%m-%dT%H:%M}",
                "end": f"{until.astimezone(_DANISH_TIME):%Y-%m-%dT%H:%M}",
                "filter": json.dumps({"PriceArea": [area]}),
                "sort": f"{data_set.time_column} asc",
                "limit": str(PAGE_ROWS),
            }
            for body, records in _pages(url, data_set, query, until.astimezone(UTC)):
                if kind is Kind.PRICES or any(map(_has_imbalance_price, records)):
                    yield body


def _pages(
    url: str, data_set: _DataSet, query: dict[str, str], until: datetime
) -> Iterator[tuple[bytes, list[dict[str, Any]]]]:
    """Until the rows reach the end, or stop. Reports differ on what a page's `total` counts."""
    offset, reached = 0, datetime.min.replace(tzinfo=UTC)
    while reached < until:
        address = f"{url.rstrip('/')}/dataset/{data_set.name}"
        reply = web.get(SERVICE, address, query | {"offset": str(offset)})
        if reply.status == 204:
            return
        if reply.status != 200:
            raise reply.refusal()
        try:
            records = msgspec.json.decode(reply.body, type=_Page).records
            ends = [_utc(record[data_set.time_column]) + data_set.step for record in records]
        except (ValueError, KeyError, TypeError, RecursionError, msgspec.DecodeError) as error:
            raise UnavailableError(f"{SERVICE}'s reply is not a page of records: {error}") from None
        if max(ends, default=reached) <= reached:
            return
        yield reply.body, records
        offset, reached = offset + len(records), max(ends)


def _utc(text: str) -> datetime:
    return datetime.fromisoformat(text).replace(tzinfo=UTC)


def _has_imbalance_price(record: dict[str, Any]) -> bool:
    """A period is listed before its price is known."""
    return any(record.get(f"ImbalancePrice{code}") is not None for code in ("EUR", "DKK"))
