"""Day-ahead prices as the old and the new web portal of ENTSO-E export them."""

import re
from collections.abc import Iterator
from dataclasses import replace

from flexcast.infra.files.cells.time_zones import timezone_in
from flexcast.infra.files.cells.units import words
from flexcast.infra.files.read_options import DateOrder
from flexcast.infra.files.table import Row, RowError, Table, cell_at, quote
from flexcast.infra.records import Kind
from flexcast.models.errors import InvalidInputError

_ZONE = re.compile(r"BZN\|\S+", re.I)


def translate(table: Table) -> Table | None:
    span, price = _column(table, "mtu"), _column(table, "day", "ahead", "price")
    if span is None or price is None:
        return None
    timezone = timezone_in(table.header[span])
    area, sequence, currency = (_column(table, name) for name in ("area", "sequence", "currency"))
    titles = " ".join([*table.header, *(cell for row in table.preamble for cell in row)])
    zone = _ZONE.search(titles)
    if area is None and zone is None:
        raise InvalidInputError("this ENTSO-E export names no zone: it has no Area and no BZN|…")

    def rows() -> Iterator[Row]:
        for number, row in table.rows():
            if len(row) <= max(span, price):
                raise RowError(
                    number, f"the row ends before column {quote(table.header[len(row)])}"
                )
            if cell_at(row, sequence).rpartition(" ")[2] not in ("2", "3"):
                start, _, end = " ".join(row[span].replace("–", "-").split()).partition(" - ")
                name = zone[0] if zone and area is None else cell_at(row, area)
                yield number, [name, start, end, row[price], cell_at(row, currency)]

    # Where the header says "[Currency/MWh]", each row names its own.
    unit = re.sub(r"(?i)currency ?/", "per ", table.header[price].lower().partition("price")[2])
    return replace(
        table,
        format="ENTSO-E portal",
        header=("zone", "start", "end", f"price{unit}", "currency"),
        rows=rows,
        timezone=timezone,
        date_order=DateOrder.DAY_FIRST,
        kind=Kind.PRICES,
    )


def _column(table: Table, *first_words: str) -> int | None:
    starts = (tuple(words(name)[: len(first_words)]) for name in table.header)
    return next((i for i, start in enumerate(starts) if start == first_words), None)
