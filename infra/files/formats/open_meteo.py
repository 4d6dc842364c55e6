"""Weather from Open-Meteo, as CSV, a workbook or JSON.

Its times are at one fixed offset from UTC all year, whichever time zone it names. Its radiation
is the mean of the interval that ends at the time, unless the name says "instant"; that mean is sent
for the interval's middle.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import islice, takewhile
from typing import Any

import msgspec

from flexcast.infra.files.cells.dates import parse_time
from flexcast.infra.files.cells.units import words
from flexcast.infra.files.containers.documents import have_field, shaped
from flexcast.infra.files.containers.header import ROWS_SEARCHED
from flexcast.infra.files.table import Row, RowError, Table, cell_at, quote, table_of_entries
from flexcast.infra.records import Kind
from flexcast.models.errors import InvalidInputError
from flexcast.models.weather import IRRADIANCE, TEMPERATURE, WIND

_NAME = "Open-Meteo"
_OFFSET = "utc_offset_seconds"
_NAMES = {
    TEMPERATURE: ("temperature_2m",),
    IRRADIANCE: ("shortwave_radiation_instant", "shortwave_radiation"),
    WIND: ("wind_speed_10m", "windspeed_10m"),
}
"""Open-Meteo's names for each variable, best first."""
_MEANS = ("shortwave_radiation",)
_NO_VARIABLE = (
    f"this {_NAME} file has no hourly temperature_2m, shortwave_radiation or wind_speed_10m"
)
_MEANS_NOTE = "Radiation is the mean up to each time, and is sent for the middle of that interval."
_SEVERAL_PLACES = f"this {_NAME} file is for several places; download one"


class _WeatherReply(msgspec.Struct):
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
    reply = shaped(values[0], _WeatherReply, _NAME)
    is_hourly = bool(_columns(list(reply.hourly)))
    series = reply.hourly if is_hourly else reply.minutely_15
    units = reply.hourly_units if is_hourly else reply.minutely_15_units
    if "time" not in series or not _columns(list(series)):
        raise InvalidInputError(_NO_VARIABLE)
    if len(lengths := {len(values) for values in series.values()}) > 1:
        raise InvalidInputError(f"its times and variables differ in number: {sorted(lengths)}")
    header = [name if name == "time" else f"{name} ({units.get(name, '')})" for name in series]
    rows = [[cell or "" for cell in row] for row in zip(*series.values(), strict=True)]
    table = table_of_entries(_NAME, header, rows, Kind.WEATHER)
    return _weather(table, reply.utc_offset_seconds)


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
    headers = [(n, row) for n, row in sheet.rows() if _is_header(row) and _columns(row)]
    if not headers:
        raise InvalidInputError(_NO_VARIABLE)
    first, header = headers[-1]
    last = max(_columns(header))

    def rows() -> Iterator[Row]:
        below = (row for row in sheet.rows() if row[0] > first)
        for number, row in takewhile(lambda row: not _is_header(row[1]), below):
            if len(row) <= last or "".join(row[len(header) :]).strip():
                raise RowError(number, f"the row has {len(row)} fields, the header {len(header)}")
            yield number, row

    return _weather(replace(sheet, header=[name.strip() for name in header], rows=rows), offset)


def _weather(table: Table, offset_seconds: str) -> Table:
    """The time and the variables alone, with each mean in a row of its own."""
    time, columns = list(map(_name, table.header)).index("time"), _columns(table.header)
    means = [column for column, name in columns.items() if name in _MEANS]
    half_step = _step(table, time) / 2 if means else timedelta()

    def rows() -> Iterator[Row]:
        for number, row in table.rows():
            stamp = cell_at(row, time)
            yield number, [stamp, *("" if c in means else row[c] for c in columns)]
            if means:
                middle = (_moment(stamp, number, table) - half_step).isoformat()
                yield number, [middle, *(row[c] if c in means else "" for c in columns)]

    return replace(
        table,
        format=_NAME,
        header=["time", *(table.header[column] for column in columns)],
        rows=rows,
        timezone=_timezone(offset_seconds),
        kind=Kind.WEATHER,
        notes=(*table.notes, *[_MEANS_NOTE] * bool(means)),
    )


def _step(table: Table, time: int) -> timedelta:
    top = [_moment(cell_at(row, time), number, table) for number, row in islice(table.rows(), 2)]
    gap = abs(top[-1].replace(tzinfo=None) - top[0].replace(tzinfo=None)) if top else timedelta()
    return min(gap or timedelta(hours=1), timedelta(hours=1))


def _moment(cell: str, number: int, table: Table) -> datetime:
    try:
        moment = parse_time(cell, lambda: table.date_order)
        if not 2000 <= moment.year < 2100:
            raise ValueError("is outside the limit of the years 2000 to 2099")
    except ValueError as error:
        raise RowError(number, f"the time {quote(cell)} {error}") from None
    return moment


def _name(cell: str) -> str:
    return "_".join(words(cell))


def _is_header(row: list[str]) -> bool:
    return any(cell.strip().lower() == "time" for cell in row)


def _columns(header: Sequence[str]) -> dict[int, str]:
    """Those of the variables, each with Open-Meteo's name. A weather model may follow that name."""
    found: dict[int, str] = {}
    for names in _NAMES.values():
        for name in names:
            hourly = re.compile(rf"{name}(?!_(min|max|mean|sum|instant|previous))(?:_|$)")
            if columns := [i for i, cell in enumerate(header) if hourly.match(_name(cell))]:
                found |= dict.fromkeys(columns, name)
                break
    return found


def _timezone(offset_seconds: str) -> str:
    if not re.fullmatch(r"[+-]?\d{1,5}(\.0*)?", offset_seconds):
        raise InvalidInputError(f"{_OFFSET} is {quote(offset_seconds)}, not a number of seconds")
    seconds = float(offset_seconds)
    hours, minutes = divmod(round(abs(seconds) / 60), 60)
    return f"{'-' if seconds < 0 else '+'}{hours:02}:{minutes:02}"
