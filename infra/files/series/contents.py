"""A table of any kind but assets, checked whole and ready to be given out in order."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from flexcast.infra.files.cells.names import clean_name
from flexcast.infra.files.cells.units import Measure, Unit
from flexcast.infra.files.read_options import ReadOptions
from flexcast.infra.files.read_summary import Remarks, Summary, combined, counted
from flexcast.infra.files.series.clock_changes import ClockChanges
from flexcast.infra.files.series.intervals import count_overlaps, finish, never_falls
from flexcast.infra.files.series.layout import find_layout
from flexcast.infra.files.series.parsing import RowParser
from flexcast.infra.files.series.reshaping import reshape
from flexcast.infra.files.series.rows import UNKNOWN_LENGTH, Rows
from flexcast.infra.files.series.spool import Spool
from flexcast.infra.files.table import Table, listing, quote
from flexcast.infra.records import (
    NOT_DATED,
    GridConditions,
    Kind,
    Names,
    Prices,
    Readings,
    Records,
    Trades,
    WeatherSamples,
)
from flexcast.infra.zones import known_zone
from flexcast.models.errors import InvalidInputError
from flexcast.models.weather import TEMPERATURE

BATCH_ROWS = 50_000
_ROUNDED_ID = re.compile(r"\d[.,]\d+[Ee]\+\d\d")
_SENT_AS = {Measure.PRICE: "per MWh", Measure.TEMPERATURE: "°C"}


class Series:
    def __init__(
        self, table: Table, kind: Kind, options: ReadOptions, remarks: Remarks, scratch: Path
    ) -> None:
        table, options = reshape(table, kind, options, remarks)
        layout = find_layout(table, kind, options, remarks)
        parser = RowParser(table, layout, kind, options, remarks)
        clock = ClockChanges(parser.times.timezone, layout.stamp, options.clock_change, remarks)
        self._kind, self._stamp, self._spool = kind, layout.stamp, Spool(scratch / "rows")
        for block in table.blocks():
            self._spool.add(clock.pass_on(*parser.parse(block)))
        self._spool.add(clock.release())
        if layout.may_be_register and all(map(never_falls, self._spool.pieces())):
            raise InvalidInputError(
                f"column {quote(table.header[layout.values[0].index])} is ambiguous: it never "
                "falls, so it may be a running total; say with --unit register-kWh or --unit kWh"
            )
        self._keys = _final_keys(parser.keys.names(), kind, options)
        if any(map(_ROUNDED_ID.fullmatch, self._keys)):
            remarks.note("Some ids look like long numbers that a spreadsheet has rounded.")
        self._labels = parser.labels.names()
        self.summary = self._summarise(table.format, list(parser.units), remarks)

    def batches(self) -> Iterator[Records]:
        for piece in self._spool.pieces():
            rows = finish(piece, self._kind, self._stamp)
            for start in range(0, len(rows), BATCH_ROWS):
                yield self._records(rows[start : start + BATCH_ROWS])

    def whole(self) -> Records:
        pieces = [finish(piece, self._kind, self._stamp) for piece in self._spool.pieces()]
        return self._records(np.concatenate(pieces))

    def _summarise(self, format_name: str, units: list[Unit], remarks: Remarks) -> Summary:
        """Go through all rows once, which also checks them."""
        unit = ", ".join(dict.fromkeys(map(_describe_unit, units)))
        parts, overlaps = [], 0
        for piece in self._spool.pieces():
            if (piece["seconds"] == UNKNOWN_LENGTH).any():
                remarks.note(
                    "Lengths come from the spacing of the rows (see --minutes), and each time "
                    f"is its interval's {self._stamp} (see --stamp)."
                )
            rows = finish(piece, self._kind, self._stamp)
            remarks.skip("without a value", len(piece) - len(rows))
            if len(rows):
                parts.append(self._summary_of(rows, format_name, unit))
                overlaps += count_overlaps(rows)
        if not parts:
            left_out = "; ".join(remarks.left_out()) or "no values"
            raise InvalidInputError(f"none of its rows apply: it has {left_out}")
        if overlaps and self._kind is not Kind.GRID:  # Its quantities share their times.
            remarks.note(f"Repeats or overlaps in {counted(overlaps, 'row')}: the later row wins.")
        return replace(combined(parts), remarks=remarks.sentences())

    def _summary_of(self, rows: Rows, format_name: str, unit: str) -> Summary:
        time, seconds, value = rows["time"], rows["seconds"], rows["value"]
        return Summary(
            kind=self._kind,
            format=format_name,
            rows=len(rows),
            keys=tuple(filter(None, self._keys[np.unique(rows["key"])])),
            unit=unit,
            span=(int(time.min()), int((time + seconds).max())),
            minutes=tuple(length / 60 for length in np.unique(seconds).tolist() if length),
            value_range=(float(value.min()), float(value.max())),
        )

    def _records(self, rows: Rows) -> Records:
        start, value, extra = (rows[name].copy() for name in ("time", "value", "extra"))
        end, keys = start + rows["seconds"], self._keys[rows["key"]]
        match self._kind:
            case Kind.READINGS:
                return Readings(keys, start, end, value, extra)
            case Kind.WEATHER:
                variable = np.full(len(start), TEMPERATURE, object)
                return WeatherSamples(start, variable, value, np.full(len(start), NOT_DATED))
            case Kind.TRADES:
                blocks = np.array([name or None for name in self._labels], dtype=object)
                unnamed = np.full(len(start), None)
                return Trades(start, end, value, blocks[rows["label"]], extra, unnamed, unnamed)
            case Kind.GRID:
                return GridConditions(keys, start, self._labels[rows["label"]], value)
            case _:
                return Prices(keys, start, end, value)


def _final_keys(names: Names, kind: Kind, options: ReadOptions) -> Names:
    """Zones take the project's spelling, and a file's one meter takes the id of --asset."""
    if kind in (Kind.PRICES, Kind.IMBALANCE):
        names = np.array([options.zone or known_zone(name) or name for name in names], dtype=object)
        if len(zones := sorted(set(names))) > 1:
            raise InvalidInputError(
                f"it holds prices for several zones, {listing(zones)}; keep one"
            )
    elif options.asset is not None:
        if len(names) > 1:
            raise InvalidInputError(f"--asset names one asset, but it holds {listing(list(names))}")
        names = np.array([clean_name(options.asset)], dtype=object)
    return names


def _describe_unit(unit: Unit) -> str:
    if unit.measure is Measure.OTHER:
        return unit.name
    name = unit.name
    if unit.measure in (Measure.POWER, Measure.REGISTER):
        name += f" ({unit.measure.value})"
    is_converted = unit.scale != 1 or unit.zero != 0 or unit.measure is Measure.POWER
    return f"{name}, converted to {_SENT_AS.get(unit.measure, 'kWh')}" if is_converted else name
