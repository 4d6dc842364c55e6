"""Blocks of text become rows of numbers, in flexcast's units."""

import re
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from flexcast.infra.files.cells.columns import missing_column
from flexcast.infra.files.cells.names import Vocabulary
from flexcast.infra.files.cells.numbers import MISSING, NumberReader
from flexcast.infra.files.cells.times import TimeReader
from flexcast.infra.files.cells.units import Measure, Unit, currencies_in, split_unit
from flexcast.infra.files.read_options import ReadOptions
from flexcast.infra.files.read_summary import Remarks
from flexcast.infra.files.series.layout import Layout, unit_for
from flexcast.infra.files.series.rows import ROW, UNKNOWN_LENGTH, Rows, refuse
from flexcast.infra.files.series.selection import Selection
from flexcast.infra.files.table import RowBlock, RowError, Table, quote
from flexcast.infra.records import MAX_SPAN_MINUTES, Kind
from flexcast.models.arrays import Bools, Floats, Ints
from flexcast.models.errors import InvalidInputError

_LENGTH = re.compile(r"(?:pt)?(\d+(?:[.,]\d+)?(?:e[+-]?\d\d?)?) ?(m|min|minutes|h|)")
_LENGTH_RULE = f"an interval must last from one second to the limit of {MAX_SPAN_MINUTES:,} minutes"
_INSTANTS = (Measure.REGISTER, Measure.TEMPERATURE, Measure.OTHER)


@lru_cache(maxsize=256)
def parse_length(cell: str) -> int:
    """Seconds, from minutes or a duration such as PT15M. An empty cell gives no length."""
    text = cell.strip().lower()
    if text in MISSING:
        return 0
    length = _LENGTH.fullmatch(text)
    if length is None:
        raise ValueError("is not a positive number of minutes")
    seconds = float(length[1].replace(",", ".")) * (3600 if length[2] == "h" else 60)
    if not 1 <= seconds <= MAX_SPAN_MINUTES * 60:
        raise ValueError(f"cannot be right: {_LENGTH_RULE}")
    return round(seconds)


class RowParser:
    """Parses one table, and remembers the names and units that it met."""

    def __init__(
        self, table: Table, layout: Layout, kind: Kind, options: ReadOptions, remarks: Remarks
    ) -> None:
        self._layout, self._kind, self._options = layout, kind, options
        self._roles = roles = layout.roles
        self._columns = [column.index for column in layout.values]
        self._extra = roles.get("state_of_charge", roles.get("price_per_mwh"))
        numeric = [
            *self._columns,
            *(c for c in (roles.get("export"), self._extra) if c is not None),
        ]
        self._numbers = NumberReader(table, numeric, options.decimal, remarks)
        self._selection = Selection(layout, kind, options, remarks)
        self.times = TimeReader(table, layout.time + layout.end, options, remarks)
        self.keys = Vocabulary(allow_empty=kind not in (Kind.READINGS, Kind.SIGNALS))
        self.labels = Vocabulary(allow_empty=True)
        self.units: dict[Unit, None] = {}
        self._key_column = roles.get("asset_id", roles.get("zone", roles.get("group")))
        self._fixed_keys = self._keys_of_columns(table)
        if options.minutes is not None and (layout.end or "minutes" in roles):
            raise InvalidInputError("--minutes does not apply: the rows give their own lengths")

    def parse(self, block: RowBlock) -> tuple[Rows, Ints]:
        """The block's values in file order, and their shifts as `TimeReader` defines them."""
        block = self._selection.apply(block)
        if not block.rows:
            return np.zeros(0, ROW), np.zeros(0, np.int64)
        block.require(max(*self._layout.time, *self._columns[:1]))
        time, shift = self.times.read(block, self._layout.time)
        rows = np.zeros((len(time), len(self._columns)), ROW)
        rows["number"] = np.array(block.numbers)[:, None]
        rows["time"] = time[:, None]
        rows["key"] = self._codes(block, self._key_column, self.keys, self._fixed_keys)
        rows["label"] = self._labels(block)
        rows["extra"] = self._extras(block)[:, None]
        instant = self._fill_values(rows, block)
        if not instant.all():
            rows["seconds"] = np.where(instant, 0, self._lengths(block, time, shift)[:, None])
        rows["value"][self._selection.unmeasured(block)] = np.nan
        no_length = (rows["seconds"] == 0) & ~instant & ~np.isnan(rows["value"])
        refuse(rows, no_length, _LENGTH_RULE)
        return rows.ravel(), np.repeat(shift, len(self._columns))

    def _keys_of_columns(self, table: Table) -> list[int]:
        """The key of each value column, for a table whose rows name none."""
        if self._key_column is not None:
            return []
        names = [self._options.asset or ""] * len(self._columns)
        if self._kind is not Kind.GRID:
            names = [c.key or name for c, name in zip(self._layout.values, names, strict=True)]
        if self._kind in (Kind.READINGS, Kind.SIGNALS) and not all(names):
            error = missing_column(table.header, "asset_id", "asset_id")
            raise InvalidInputError(f"{error}, give the asset's id with --asset, or use --wide")
        try:
            return [self.keys[name] for name in names]
        except ValueError as error:
            raise InvalidInputError(f"an asset's id {error}") from None

    def _labels(self, block: RowBlock) -> Ints:
        is_grid = self._kind is Kind.GRID
        names = [column.key or "" for column in self._layout.values] if is_grid else [""]
        fixed = [self.labels[name] for name in names]
        return self._codes(block, self._roles.get("block"), self.labels, fixed)

    @staticmethod
    def _codes(block: RowBlock, column: int | None, names: Vocabulary, fixed: list[int]) -> Ints:
        if column is None:
            return np.array(fixed)[None, :]
        return np.array(block.parse([column], names.__getitem__))[:, None]

    def _fill_values(self, rows: Rows, block: RowBlock) -> Bools:
        """Fill in the converted values. Returns where they are of an instant, not an interval."""
        own = [column.unit for column in self._layout.values if column.unit]
        if own:
            units, choice = own, np.arange(len(own))[None, :]
        else:
            cells = block.parse([self._roles["unit"]], self._row_unit())
            units = list(dict.fromkeys(cells))
            choice = np.array([units.index(unit) for unit in cells])[:, None]
        self.units.update(dict.fromkeys(units))
        zero, scale, power, instant = np.array(
            [(u.zero, u.scale, u.measure is Measure.POWER, u.measure in _INSTANTS) for u in units]
        ).T[:, choice]
        rows["value"] = _scaled(self._net(block) - zero, scale)
        rows["is_power"] = power
        return np.broadcast_to(instant.astype(bool), rows.shape)

    def _row_unit(self) -> Callable[[str], Unit]:
        return lru_cache(maxsize=None)(lambda cell: unit_for(self._kind, cell))

    def _net(self, block: RowBlock) -> Floats:
        """Energy taken, less energy fed in where that has a column of its own."""
        values = self._numbers.read(block, self._columns)
        if (export := self._roles.get("export")) is None:
            return values
        unit, own = split_unit(block.header[export])[1], self._layout.values[0].unit
        if len(self._columns) > 1 or (unit and own and unit.name != own.name):
            name = quote(block.header[export])
            raise InvalidInputError(f"column {name} needs one column of use, in the same unit")
        fed_in = np.abs(self._numbers.read(block, [export]))
        if own and own.measure is Measure.REGISTER:
            raise InvalidInputError(
                f"a running total less {quote(block.header[export])} can fall, which reads as a "
                "new meter; send each interval's kwh, or leave it out with --column export="
            )
        # Of two columns, a meter may fill only the one in which energy flowed.
        values = np.where(np.isnan(values) & (fed_in > 0), 0, values)
        return np.where(np.isnan(fed_in), values, values - fed_in)

    def _extras(self, block: RowBlock) -> Floats:
        if self._extra is None:
            return np.full(len(block.rows), np.nan)
        name = block.header[self._extra]
        unit, ours = split_unit(name)[1], self._options.currency
        if ours and ours not in (currencies_in(name) or (ours,)):
            raise InvalidInputError(f"column {quote(name)} is not in the project's {ours}")
        scale = 0.01 if "%" in name else unit.scale if unit else 1.0
        return _scaled(self._numbers.read(block, [self._extra])[:, 0], np.array(scale))

    def _lengths(self, block: RowBlock, start: Ints, shift: Ints) -> Ints:
        if "minutes" in self._roles:
            return np.array(block.parse([self._roles["minutes"]], parse_length))
        if self._layout.end:
            return self._until_end(block, start, shift)
        if self._options.minutes is None:
            return np.full(len(start), UNKNOWN_LENGTH)
        try:
            return np.full(len(start), parse_length(f"{self._options.minutes}"))
        except ValueError as error:
            raise RowError(block.numbers[0], f"--minutes {error}") from None

    def _until_end(self, block: RowBlock, start: Ints, shift: Ints) -> Ints:
        """Lengths from end times; 0 where there is none to be had.

        Within the repeated hour, 02:45-03:00 and 02:45-02:00 both last a quarter of an hour,
        whichever time round it is.
        """
        end, end_shift = self.times.read(block, self._layout.end)
        seconds = end - start
        seconds -= np.where((shift > 0) & (end_shift == 0) & (seconds > shift), shift, 0)
        seconds += np.where((end_shift > 0) & (seconds <= 0), end_shift, 0)
        if len(self._layout.end) == 2 and self._layout.end[0] == self._layout.time[0]:
            seconds += np.where(seconds < 0, 86_400, 0)  # 23:00-00:00 under one date.
        # An end may be the last second or minute within the interval, as in 10:00-10:59.
        seconds += ((start % 300 == 0) & (seconds % 300 == 299)) * 1
        seconds += ((start % 900 == 0) & np.isin(seconds, (840, 1740, 3540))) * 60
        return np.where((seconds > 0) & (seconds <= MAX_SPAN_MINUTES * 60), seconds, 0)


def _scaled(values: Floats, scale: Floats) -> Floats:
    """Without the binary noise of conversion, so that 0.07 per kWh is 70 per MWh exactly."""
    with np.errstate(over="ignore"):
        return np.where(scale == 1, values, np.round(values * scale, 9))
