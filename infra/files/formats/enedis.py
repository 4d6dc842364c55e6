"""Load curves and daily totals from Enedis's Data Connect API, in French local time."""

from dataclasses import replace
from datetime import date, timedelta
from typing import Any

import msgspec

from flexcast.infra.files.containers.documents import have_field, shaped
from flexcast.infra.files.table import Table, quote, table_of_entries
from flexcast.infra.records import Kind
from flexcast.models.errors import InvalidInputError

_NOTE = "Enedis does not mark production: the values are read as consumption."


class _Reading(msgspec.Struct):
    date: str
    value: str | None = None
    interval_length: str | None = None


class _ReadingType(msgspec.Struct):
    unit: str
    aggregate: str = ""
    measuring_period: str = ""


class _Meter(msgspec.Struct):
    usage_point_id: str
    reading_type: _ReadingType
    interval_reading: list[_Reading]


def read(values: list[Any]) -> Table | None:
    if not have_field(values, "meter_reading", "interval_reading"):
        return None
    bare = [
        value.get("meter_reading", value)
        for value in shaped(values, list[dict[str, Any]], "Enedis")
    ]
    meters = shaped(bare, list[_Meter], "Enedis")
    if any(meter.reading_type.aggregate.startswith("max") for meter in meters):
        raise InvalidInputError("it holds each day's peak power; download the load curve")
    daily = {meter.reading_type.measuring_period == "P1D" for meter in meters}
    if len(daily) > 1:
        raise InvalidInputError("it mixes load curves and daily totals; send them apart")
    rows = [
        [
            meter.usage_point_id,
            meter.reading_type.unit,
            reading.value or "",
            *_times(meter, reading),
        ]
        for meter in meters
        for reading in meter.interval_reading
    ]
    # A load curve is stamped at each interval's end. Without lengths, the spacing gives them.
    has_lengths = any(row[-1] for row in rows)
    times = ("start", "end") if daily == {True} else ("end", "minutes")[: 1 + has_lengths]
    table = table_of_entries("Enedis", ("asset_id", "unit", "value", *times), rows, Kind.READINGS)
    return replace(table, timezone="Europe/Paris", notes=(_NOTE,))


def _times(meter: _Meter, reading: _Reading) -> tuple[str, str]:
    period = meter.reading_type.measuring_period
    if period != "P1D":
        return reading.date, reading.interval_length or period
    try:
        day = date.fromisoformat(reading.date[:10])
        return day.isoformat(), (day + timedelta(days=1)).isoformat()
    except (ValueError, OverflowError):
        raise InvalidInputError(f"{quote(reading.date)} is not a date") from None
