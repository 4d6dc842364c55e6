"""Day-ahead prices, or price indices, from Nord Pool's data portal."""

from dataclasses import replace
from typing import Any

import msgspec

from flexcast.infra.files.containers.documents import have_field, shaped
from flexcast.infra.files.table import Table, quote, table_of_entries
from flexcast.infra.records import Kind
from flexcast.models.errors import InvalidInputError

_HEADER = ("zone", "start", "end", "value", "unit")


class _AreaPrices(msgspec.Struct, rename="camel"):
    delivery_start: str
    delivery_end: str
    entry_per_area: dict[str, str | None]


class _State(msgspec.Struct):
    state: str


class _DayPrices(msgspec.Struct, rename="camel"):
    currency: str
    market: str = "DayAhead"
    multi_area_entries: list[_AreaPrices] = []
    multi_index_entries: list[_AreaPrices] = []
    area_states: list[_State] = []


def read(values: list[Any]) -> Table | None:
    if not have_field(values, "multiAreaEntries", "multiIndexEntries"):
        return None
    days = shaped(values, list[_DayPrices], "Nord Pool")
    for day in days:
        if "dayahead" not in day.market.lower():
            raise InvalidInputError(f"its market is {quote(day.market)}, not the day-ahead auction")
    rows = [
        [area, entry.delivery_start, entry.delivery_end, price or "", f"{day.currency}/MWh"]
        for day in days
        for entry in day.multi_area_entries + day.multi_index_entries
        for area, price in entry.entry_per_area.items()
    ]
    table = table_of_entries("Nord Pool", _HEADER, rows, Kind.PRICES)
    if any(area.state == "Preliminary" for day in days for area in day.area_states):
        return replace(table, notes=("Nord Pool marks some of these prices as preliminary.",))
    return table
