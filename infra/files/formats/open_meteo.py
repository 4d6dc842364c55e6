"""Air temperature from Open-Meteo, as CSV, a workbook or JSON.

Its times are at one fixed offset from UTC all year, whichever time zone it names.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, takewhile
from typing import Any

import msgspec

from flexcast.infra.files.cells.units import words
from flexcast.infra.files.containers.documents import have_field, shaped
from flexcast.infra.files.containers.header import ROWS_SEARCHED
from flexcast.infra.files.table import Row, RowError, Table, cell_at, quote, table_of_entries
from flexcast.infra.records import Kind
from flexcast.models.errors import InvalidInputError

_NAME = "Open-Meteo"
_OFFSET = "utc_offset_seconds"
_TEMPERATURE = "temperature_2m"
_NO_TEMPERATURE = f"this {_NAME} file has no hourly {_TEMPERATURE}"
_SEVERAL_PLACES = f"this {_NAME} file is for several places; download one"


class _Reply(msgspec.Struct):
    utc_offset_seconds: str
    hourly: dict[str, list[str | None]] = {}
    hourly_units: dict[str, str] = {}
    minutely_15: dict[str, list[str | None]] = {}
    minutely_15_units: dict[str, str] = {}


def read_json(values: list[Any]) -> Table | None:
    if not have_field(values, _OFFSET):
        return None
    if len(values) > 1:
        raise InvalidInputError(_SEVERAL_PLACES)
    reply = shaped(values[0], _Reply, _NAME)
    series = reply.hourly if _TEMPERATURE in reply.hourly else reply.minutely_15
    if _TEMPERATURE not in series:
        raise InvalidInputError(_NO_TEMPERATURE)
    times, temperatures = series.get("time", []), series[_TEMPERATURE]
    if len(times) != len(temperatures):
        raise InvalidInputError(f"it has {len(times)} times for {len(temperatures)} temperatures")
    unit = (reply.minutely_15_units | reply.hourly_units).get(_TEMPERATURE, "")
    rows = [[time or "", value or ""] for time, value in zip(times, temperatures, strict=True)]
    table = table_of_entries(_NAME, ("time", f"temperature ({unit})"), rows, Kind.WEATHER)
    return replace(table, timezone=_timezone(reply.utc_offset_seconds))


def read_sheet(sheet: Table) -> Table | None:
    """A block about the place comes first; then one table each for current, hourly and daily."""
    top = [row for _, row in islice(sheet.rows(), ROWS_SEARCHED)]
    at = next((i for i, row in enumerate(top[:-1]) if _OFFSET in map(_name, row)), None)
    if at is None:
        return None
    places = list(takewhile(lambda row: not _is_header(row), top[at + 1 :]))
    if sum(cell_at(row, 0)[-1:].isdigit() and len(row) > 3 for row in places) > 1:
        raise InvalidInputError(_SEVERAL_PLACES)
    offset = cell_at(top[at + 1], list(map(_name, top[at])).index(_OFFSET))
    headers = [(n, row) for n, row in sheet.rows() if _is_header(row) and _temperatures(row)]
    if not headers:
        raise InvalidInputError(_NO_TEMPERATURE)
    first, header = headers[-1]
    wanted = [list(map(_name, header)).index("time"), *_temperatures(header)]

    def rows() -> Iterator[Row]:
        below = (row for row in sheet.rows() if row[0] > first)
        for number, row in takewhile(lambda row: not _is_header(row[1]), below):
            if len(row) <= max(wanted) or "".join(row[len(header) :]).strip():
                raise RowError(number, f"the row has {len(row)} fields, the header {len(header)}")
            yield number, [row[column] for column in wanted]

    names = [header[column].strip() for column in wanted]
    return replace(
        sheet, format=_NAME, header=names, rows=rows, timezone=_timezone(offset), kind=Kind.WEATHER
    )


def _name(cell: str) -> str:
    return "_".join(words(cell))


def _is_header(row: list[str]) -> bool:
    return any(cell.strip().lower() == "time" for cell in row)


def _temperatures(header: list[str]) -> list[int]:
    """There is one column for each weather model. Daily ones end in min, max or mean."""
    hourly = re.compile(rf"{_TEMPERATURE}(?!_(min|max|mean))")
    return [i for i, cell in enumerate(header) if hourly.match(_name(cell))]


def _timezone(offset_seconds: str) -> str:
    if not re.fullmatch(r"[+-]?\d{1,5}(\.0*)?", offset_seconds):
        raise InvalidInputError(f"{_OFFSET} is {quote(offset_seconds)}, not a number of seconds")
    seconds = float(offset_seconds)
    hours, minutes = divmod(round(abs(seconds) / 60), 60)
    return f"{'-' if seconds < 0 else '+'}{hours:02}:{minutes:02}"
