"""Spot and imbalance prices from Energinet's Energi Data Service, as CSV, JSON or a workbook."""

from collections.abc import Iterator
from dataclasses import replace

from flexcast.infra.files.cells.units import words
from flexcast.infra.files.table import Row, RowError, Table, quote
from flexcast.infra.records import Kind

# The hourly data sets call their times Hour…, and their quarter-hourly successors Time….
_TIMES = {
    "timeutc": ("UTC", "15"),
    "hourutc": ("UTC", "60"),
    "timedk": ("Europe/Copenhagen", "15"),
    "hourdk": ("Europe/Copenhagen", "60"),
}
# Imbalance comes first, because its data set repeats the spot price.
_PRICES = {"imbalanceprice": Kind.IMBALANCE, "dayaheadprice": Kind.PRICES, "spotprice": Kind.PRICES}
_CURRENCIES = ("eur", "dkk")


def translate(table: Table) -> Table | None:
    columns = {"".join(words(name)): i for i, name in enumerate(table.header)}
    time = next((name for name in _TIMES if name in columns), None)
    price = next((p for p in _PRICES if any(p + code in columns for code in _CURRENCIES)), None)
    if time is None or price is None or "pricearea" not in columns:
        return None
    codes = [code for code in _CURRENCIES if price + code in columns]
    wanted = [columns["pricearea"], columns[time], *(columns[price + code] for code in codes)]
    timezone, minutes = _TIMES[time]

    def rows() -> Iterator[Row]:
        for number, row in table.rows():
            if len(row) <= max(wanted):
                raise RowError(
                    number, f"the row ends before column {quote(table.header[len(row)])}"
                )
            yield number, [minutes, *(row[column] for column in wanted)]

    prices = [f"price ({code.upper()}/MWh)" for code in codes]
    return replace(
        table,
        format="Energinet",
        header=("minutes", "zone", "start", *prices),
        rows=rows,
        timezone=timezone,
        kind=_PRICES[price],
    )
