"""Time series from Eloverblik, the Danish meter portal."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import msgspec
from msgspec import field

from flexcast.infra.files.containers.documents import have_field, shaped
from flexcast.infra.files.layout.statuses import ESTIMATED
from flexcast.infra.files.table import Table, quote, table_of_entries
from flexcast.infra.messages.timestamps import format_time, parse_time
from flexcast.infra.records import Kind
from flexcast.models.errors import InvalidInputError

_HEADER = ("asset_id", "start", "end", "unit", "value", "export", "quality")
_COLUMNS = {"A04": "value", "A64": "value", "A01": "export"}
"""By business type: consumption, profiled consumption and production."""
_QUALITIES = {"A02": "missing", "A03": ESTIMATED, "A05": "incomplete"}
"""The others, A01 (adjusted) and A04 (as provided), are measured."""
_RESULT_FIELDS = ("MyEnergyData_MarketDocument", "success", "errorText")
_STEPS = {"PT15M": 900, "PT30M": 1800, "PT60M": 3600, "PT1H": 3600}


class _Point(msgspec.Struct):
    position: int
    quantity: str | None = field(name="out_Quantity.quantity", default=None)
    quality: str | None = field(name="out_Quantity.quality", default=None)


class _Interval(msgspec.Struct):
    start: str
    end: str


class _Period(msgspec.Struct):
    resolution: str
    interval: _Interval = field(name="timeInterval")
    points: list[_Point] = field(name="Point")


class _Series(msgspec.Struct):
    meter: str = field(name="mRID")
    business_type: str = field(name="businessType")
    unit: str = field(name="measurement_Unit.name")
    periods: list[_Period] = field(name="Period")


class _Document(msgspec.Struct):
    series: list[_Series] | None = field(name="TimeSeries", default=None)


class _Result(msgspec.Struct):
    document: _Document | None = field(name="MyEnergyData_MarketDocument", default=None)
    success: bool = True
    error: str | None = field(name="errorText", default=None)
    id: str | None = None


class _Reply(msgspec.Struct):
    result: list[_Result]


def read(values: list[Any]) -> Table | None:
    if have_field(values, "MyEnergyData_MarketDocument"):
        values = [{"result": values}]
    listed = values[0]["result"] if have_field(values, "result") else None
    if not isinstance(listed, list) or (listed and not have_field(listed, *_RESULT_FIELDS)):
        return None
    results = [r for reply in shaped(values, list[_Reply], "Eloverblik") for r in reply.result]
    failures = [f"{quote(r.id or '')}: {quote(r.error or '')}" for r in results if not r.success]
    series = [one for r in results if r.document for one in r.document.series or []]
    if failures and not series:
        raise InvalidInputError(f"it is an error reply from Eloverblik for meter {failures[0]}")
    table = table_of_entries("Eloverblik", _HEADER, _rows(series), Kind.READINGS)
    return replace(table, notes=tuple(f"Eloverblik gave no data for {f}." for f in failures[:20]))


def _rows(all_series: list[_Series]) -> list[list[str]]:
    """A meter's consumption and production for one interval share a row."""
    rows: dict[tuple[str, ...], dict[str, str]] = {}
    for series in all_series:
        try:
            if series.business_type not in _COLUMNS:
                kind = quote(series.business_type)
                raise ValueError(f"business type {kind} is neither consumption nor production")
            for start, end, point in _points(series):
                key = series.meter, format_time(start), format_time(end), series.unit
                row = rows.setdefault(key, {"value": "0", "export": "0", "quality": ""})
                row[_COLUMNS[series.business_type]] = point.quantity or ""
                quality = _QUALITIES.get(point.quality or "", "") if point.quantity else "missing"
                row["quality"] = max(row["quality"], quality)  # The worse sorts later.
        except (ValueError, OverflowError) as error:
            raise InvalidInputError(f"meter {quote(series.meter)}: {error}") from None
    return [[*key, *row.values()] for key, row in rows.items()]


def _points(series: _Series) -> Iterator[tuple[int, int, _Point]]:
    for period in series.periods:
        start, end = parse_time(period.interval.start), parse_time(period.interval.end)
        # A total for a day or a month is a period of its own, with one point.
        step = _STEPS.get(period.resolution, end - start)
        for point in period.points:
            if not start < start + point.position * step <= end:
                raise ValueError(
                    f"position {point.position} at resolution {quote(period.resolution)} "
                    f"lies outside the period from {format_time(start)}"
                )
            yield start + (point.position - 1) * step, start + point.position * step, point
