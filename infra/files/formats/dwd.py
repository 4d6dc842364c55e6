"""A station's measurements from the Climate Data Center of Germany's weather service, in UTC."""

from collections.abc import Iterator
from dataclasses import replace

from flexcast.infra.files.table import Row, Table, cell_at
from flexcast.infra.records import Kind
from flexcast.models.errors import InvalidInputError
from flexcast.models.weather import TEMPERATURE, WIND

# The hourly data sets' names, and the ten-minute ones'. Both have °C and m/s.
_VARIABLES = {
    "TT_TU": TEMPERATURE,
    "TT": TEMPERATURE,
    "TT_10": TEMPERATURE,
    "F": WIND,
    "FF_10": WIND,
}


def translate(table: Table) -> Table | None:
    names = [name.upper() for name in table.header]
    if names[:2] != ["STATIONS_ID", "MESS_DATUM"]:
        return None
    wanted = {i: _VARIABLES[name] for i, name in enumerate(names) if name in _VARIABLES}
    if not wanted:
        raise InvalidInputError("this DWD file has no hourly or ten-minute temperature or wind")

    def rows() -> Iterator[Row]:
        for number, row in table.rows():
            yield number, [cell_at(row, column) for column in (0, 1, *wanted)]

    header = ("station", "time", *wanted.values())
    return replace(table, format="DWD", header=header, rows=rows, timezone="UTC", kind=Kind.WEATHER)
