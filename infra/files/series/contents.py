"""A table of any kind but assets, checked whole and ready to be given out in order."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta
from functools import cached_property
from pathlib import Path

import numpy as np

from flexcast.infra.files.cells.columns import has_own_columns, named_roles
from flexcast.infra.files.cells.samples import Content, content_of
from flexcast.infra.files.cells.units import Measure, Unit
from flexcast.infra.files.layout.table_layout import find_layout
from flexcast.infra.files.read_options import ReadOptions, Stamp
from flexcast.infra.files.read_summary import Remarks, Summary, combined, counted
from flexcast.infra.files.reshaping.usual_columns import reshape
from flexcast.infra.files.series.clock_changes import ClockChanges
from flexcast.infra.files.series.end_stamps import shown_stamp
from flexcast.infra.files.series.intervals import (
    as_intervals,
    as_points,
    count_overlaps,
    later_rows_last,
    spans_on_marks,
)
from flexcast.infra.files.series.keys import check_ids_are_assets, final_keys
from flexcast.infra.files.series.meter_reading import Netting, find_netting, holds_totals
from flexcast.infra.files.series.parsing import RowParser
from flexcast.infra.files.series.ranges import ON_PRICE_GRID, check_ranges, check_trades
from flexcast.infra.files.series.repeats import check_repeats
from flexcast.infra.files.series.rows import TRADE_MARKETS, UNKNOWN_LENGTH, Rows
from flexcast.infra.files.series.solar_shape import follows_the_sun
from flexcast.infra.files.series.spool import Spool
from flexcast.infra.files.table import Table
from flexcast.infra.records import (
    NOT_DATED,
    GridConditions,
    Kind,
    Prices,
    Readings,
    Records,
    Trades,
    WeatherSamples,
)
from flexcast.models.errors import InvalidInputError

BATCH_ROWS = 50_000
"""A choice: a few megabytes of records."""
_SENT_AS = {Measure.PRICE: "per MWh", Measure.TEMPERATURE: "°C", Measure.SPEED: "m/s"}


class Series:
    def __init__(
        self, table: Table, kind: Kind, options: ReadOptions, remarks: Remarks, scratch: Path
    ) -> None:
        is_own = table.kind is not None or has_own_columns(table.header, kind)
        table, options = reshape(table, kind, options, remarks)
        self._table, self._kind, self._options, self._remarks = table, kind, options, remarks
        self._layout = layout = find_layout(table, kind, options, remarks)
        self._parser = parser = RowParser(table, layout, kind, options, remarks)
        self._spool = Spool(scratch / "rows")
        clock = ClockChanges(parser.times.timezone, options.clock_change, remarks)
        for block in table.blocks():
            self._spool.add(clock.pass_on(*parser.parse(block)))
        self._labels = parser.labels.names()
        self._stamp = layout.stamp or self._shown_stamp()
        self._spool.add(clock.release(self._stamp))
        self._netting, self._holds_totals = Netting(), False
        if kind is Kind.READINGS:
            self._judge_readings(is_own)
        if not options.later_wins and (layout.unread or not is_own):
            check_repeats(table, layout, kind, self._spool.pieces(), is_own)
        self._keys = final_keys(parser.keys.names(), kind, options, remarks)
        self.summary = self._summarise()

    def batches(self) -> Iterator[Records]:
        for rows, _ in self._finished():
            for start in range(0, len(rows), BATCH_ROWS):
                yield self._records(rows[start : start + BATCH_ROWS])

    def whole(self) -> Records:
        return self._records(np.concatenate([rows for rows, _ in self._finished()]))

    def _shown_stamp(self) -> Stamp:
        rows = next(self._spool.pieces(), None)
        if rows is None or not rows["seconds"].any():
            return Stamp.START
        is_metered = self._kind is Kind.READINGS
        if is_metered and self._are_totals:
            return Stamp.START
        return shown_stamp(self._parser.times, rows, is_metered)

    @cached_property
    def _are_totals(self) -> bool:
        units, pieces = list(self._parser.units), self._spool.pieces()
        return holds_totals(self._table, self._layout, units, self._options, pieces)

    def _judge_readings(self, is_own: bool) -> None:
        """flexcast's own columns mean what they say; other tables are held against their values."""
        layout, options = self._layout, self._options
        measures = {unit.measure for unit in self._parser.units}
        self._netting = find_netting(layout, options, self._spool.pieces, self._remarks)
        is_netted = len(self._netting.channels) > 1 or self._netting.sign < 0
        if is_netted and Measure.REGISTER in measures and len(measures) > 1:
            raise InvalidInputError(
                "it mixes running totals with energy per interval, which cannot be netted; if all "
                "are running totals, say so with --unit register-kWh"
            )
        self._holds_totals = measures == {Measure.REGISTER} if is_own else self._are_totals
        if self._holds_totals and Measure.ENERGY in measures:
            self._remarks.note(
                "The values never fall, and stand far above their steps, so they are read as "
                "running totals (see --unit)."
            )
        if not (is_own or is_netted or options.positive or options.wide):
            self._check_it_is_no_production()
        column = layout.roles.get("asset_id")
        if column is not None and "asset_id" not in named_roles(self._kind, options):
            name = self._table.header[column]
            if name.lower() != "asset_id":
                check_ids_are_assets(self._parser.keys.names(), name, options)

    def _check_it_is_no_production(self) -> None:
        rows = next(self._spool.pieces(), None)
        if rows is None or len(self._parser.keys.names()) > 1:
            return
        if self._holds_totals:
            rows["value"] = np.diff(rows["value"], append=np.nan)
        offset = self._parser.times.local(int(rows["time"][0])).utcoffset() or timedelta()
        if follows_the_sun(rows, round(offset.total_seconds())):
            raise InvalidInputError(
                "the values follow the sun, though no name says that they are fed in; if they are, "
                "send it with --positive production (the other choice is consumption)"
            )

    def _finished(self) -> Iterator[tuple[Rows, int]]:
        """Each piece's rows in their final order, and how many others had no value."""
        if self._holds_totals:
            points = (as_points(piece, bool(self._layout.end)) for piece in self._spool.pieces())
            pieces = self._netting.of_totals(points)
        else:
            pieces = map(self._intervals, self._spool.pieces())
        for piece in pieces:
            rows = piece[~np.isnan(piece["value"]) & (piece["is_unmeasured"] == 0)]
            check_ranges(rows, self._kind, self._labels)
            if self._kind is Kind.TRADES:
                check_trades(rows[self._keys[rows["key"]] == ""])
            yield later_rows_last(rows), len(piece) - len(rows)

    def _intervals(self, rows: Rows) -> Rows:
        time = self._layout.time
        is_daily = (
            self._kind is Kind.READINGS and content_of(self._table, time[-1]) is Content.DATES
        )
        if (rows["seconds"] == UNKNOWN_LENGTH).any():
            self._remarks.note(
                "Lengths come from the spacing of the rows (see --minutes), and each time "
                f"is its interval's {self._stamp} (see --stamp)."
            )
        elif self._stamp is Stamp.END and not self._layout.stamp:
            self._remarks.note("Each time is its interval's end (see --stamp).")
        rows = as_intervals(rows, self._stamp, self._parser.times.day_seconds if is_daily else None)
        return (
            spans_on_marks(rows) if self._kind in ON_PRICE_GRID else self._netting.of_energy(rows)
        )

    def _summarise(self) -> Summary:
        """Go through all rows once, which also checks them."""
        remarks, parts, overlaps = self._remarks, [], 0
        for rows, without_value in self._finished():
            remarks.skip("without a value", without_value)
            if len(rows):
                parts.append(self._summary_of(rows))
                overlaps += count_overlaps(rows)
        if not parts:
            left_out = "; ".join(remarks.left_out()) or "no values"
            raise InvalidInputError(f"none of its rows apply: it has {left_out}")
        # Quantities, and forecasts issued at different times, share their times.
        if overlaps and len(self._labels) < 2 and "issued_at" not in self._layout.roles:
            remarks.note(f"Repeats or overlaps in {counted(overlaps, 'row')}: the later row wins.")
        return replace(combined(parts), remarks=remarks.sentences())

    def _summary_of(self, rows: Rows) -> Summary:
        time, seconds, value = rows["time"], rows["seconds"], rows["value"]
        units = (_describe_unit(unit, self._holds_totals) for unit in self._parser.units)
        return Summary(
            kind=self._kind,
            format=self._table.format,
            rows=len(rows),
            keys=tuple(filter(None, self._keys[np.unique(rows["key"])])),
            unit=", ".join(dict.fromkeys(units)),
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
                issued_at = np.nan_to_num(extra, nan=NOT_DATED).astype(np.int64)
                return WeatherSamples(start, self._labels[rows["label"]], value, issued_at)
            case Kind.TRADES:
                blocks = np.array([name or None for name in self._labels], dtype=object)
                ids = np.array([name or None for name in keys], dtype=object)
                markets = np.array(TRADE_MARKETS, dtype=object)[rows["market"]]
                return Trades(start, end, value, blocks[rows["label"]], extra, ids, markets)
            case Kind.GRID:
                return GridConditions(keys, start, self._labels[rows["label"]], value)
            case _:
                return Prices(keys, start, end, value)


def _describe_unit(unit: Unit, is_total: bool) -> str:
    measure = Measure.REGISTER if is_total else unit.measure
    name = unit.name
    if measure in (Measure.POWER, Measure.REGISTER):
        name += f" ({measure.value})"
    is_converted = unit.scale != 1 or unit.zero != 0 or measure is Measure.POWER
    return f"{name}, converted to {_SENT_AS.get(measure, 'kWh')}" if is_converted else name
