"""Blocks of text become rows of numbers, in flexcast's units."""

import re
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from flexcast.infra.files.cells.names import Vocabulary, choice_of
from flexcast.infra.files.cells.numbers import MISSING, NumberReader
from flexcast.infra.files.cells.samples import Content, content_of
from flexcast.infra.files.cells.times import TimeReader
from flexcast.infra.files.cells.units import Measure, Unit, currencies_in, split_unit
from flexcast.infra.files.layout.column_units import as_named, header_unit, unit_for
from flexcast.infra.files.layout.table_layout import Layout
from flexcast.infra.files.read_options import ReadOptions
from flexcast.infra.files.read_summary import Remarks
from flexcast.infra.files.series.ranges import mended_weather
from flexcast.infra.files.series.rows import ROW, TRADE_MARKETS, UNKNOWN_LENGTH, Rows, refuse
from flexcast.infra.files.series.selection import Selection
from flexcast.infra.files.table import RowBlock, RowError, Table, quote
from flexcast.infra.records import MAX_SPAN_MINUTES, Kind
from flexcast.models.arrays import Bools, Floats, Ints
from flexcast.models.errors import InvalidInputError
from flexcast.models.market_clock import MARKET_NAMES

_LENGTH = re.compile(
    r"(?:pt)?(\d+(?:[.,]\d+)?(?:e[+-]?\d\d?)?) ?(m|mins?|minutes?|minuten|h|hours?|)"
)
_LENGTH_RULE = f"an interval must last from one second to the limit of {MAX_SPAN_MINUTES:,} minutes"
_KEY_ROLES = ("asset_id", "zone", "group", "trade_id")


@lru_cache(maxsize=256)
def parse_length(cell: str) -> int:
    """Seconds, from minutes or a duration such as PT15M. An empty cell gives no length."""
    text = cell.strip().lower()
    if text in MISSING:
        return 0
    length = _LENGTH.fullmatch(text)
    if length is None:
        raise ValueError("is not a positive number of minutes")
    seconds = float(length[1].replace(",", ".")) * (3600 if length[2].startswith("h") else 60)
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
        numeric = [*self._columns, *([] if self._extra is None else [self._extra])]
        self._numbers = NumberReader(table, numeric, options.decimal, remarks)
        self._selection = Selection(layout, kind, options, remarks)
        self.times = TimeReader(table, layout.time + layout.end, options, remarks)
        issued = [roles["issued_at"]] if "issued_at" in roles else []
        self._issue_times = TimeReader(table, issued, options, remarks) if issued else None
        self.keys = Vocabulary(allow_empty=kind not in (Kind.READINGS, Kind.SIGNALS))
        self.labels = Vocabulary(allow_empty=True)
        self.units: dict[Unit, None] = {}
        self._key_column = next((roles[role] for role in _KEY_ROLES if role in roles), None)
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
        if "market" in self._roles:
            rows["market"] = np.array(block.parse([self._roles["market"]], _market))[:, None]
        instant = self._fill_values(rows, block)
        if not instant.all():
            rows["seconds"] = np.where(instant, 0, self._lengths(block, time, shift)[:, None])
        rows["is_unmeasured"] = self._selection.unmeasured(block)[:, None]
        rows["value"][rows["is_unmeasured"] > 0] = np.nan
        no_length = (rows["seconds"] == 0) & ~instant & ~np.isnan(rows["value"])
        refuse(rows, no_length, f"{_LENGTH_RULE}; --where can leave out rows of another kind")
        return rows.ravel(), np.repeat(shift, len(self._columns))

    def _keys_of_columns(self, table: Table) -> list[int]:
        """The key of each value column, for a table whose rows name none."""
        if self._key_column is not None:
            return []
        names = [column.key or self._options.asset or "" for column in self._layout.values]
        if self._kind in (Kind.READINGS, Kind.SIGNALS) and not all(names):
            texts = [i for i in self._layout.unread if content_of(table, i) is Content.TEXT]
            named = "; or, if a column has the ids, name it with --column asset_id=NAME"
            hint = named if texts else ""
            channels = self._layout.column_channels
            if len(channels) > 1 and not any(channel.is_fed_in for channel in channels):
                hint = " (its columns are then added up; with --wide, each is an asset)"
            raise InvalidInputError(f"no column names the asset; give its id with --asset ID{hint}")
        try:
            return [self.keys[name] for name in names]
        except ValueError as error:
            raise InvalidInputError(f"an asset's id {error}") from None

    def _labels(self, block: RowBlock) -> Ints:
        if self._kind is Kind.READINGS:
            return self._channels(block)
        fixed = [self.labels[column.quantity] for column in self._layout.values]
        return self._codes(block, self._roles.get("block"), self.labels, fixed)

    def _channels(self, block: RowBlock) -> Ints:
        """Each value's place in the layout's `channels`."""
        count, in_rows = len(self._layout.column_channels), self._layout.row_channels
        of_columns = np.arange(count)[None, :]
        if in_rows is None:
            return of_columns
        codes = {label: code for code, label in enumerate(in_rows.channels)}
        return np.array([[count * codes[in_rows.label(row)]] for row in block.rows]) + of_columns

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
            cells = block.parse([self._roles["unit"]], self._row_unit(block))
            units = list(dict.fromkeys(cells))
            choice = np.array([units.index(unit) for unit in cells])[:, None]
        self.units.update(dict.fromkeys(units))
        zero, scale, power, total = np.array(
            [
                (u.zero, u.scale, u.measure is Measure.POWER, u.measure is Measure.REGISTER)
                for u in units
            ]
        ).T[:, choice]
        values = self._numbers.read(block, self._columns)
        rows["value"], rows["is_power"] = _scaled(values - zero, scale), power
        for at, column in enumerate(self._layout.values if self._kind is Kind.WEATHER else ()):
            rows["value"][:, at] = mended_weather(
                rows["value"][:, at], values[:, at], column.quantity
            )
        # A total beside a start and an end keeps its length for now: it was read at the end.
        is_instant = total.astype(bool) & (not self._layout.end or "unit" in self._roles)
        return np.broadcast_to(is_instant | (self._kind in (Kind.WEATHER, Kind.GRID)), rows.shape)

    def _row_unit(self, block: RowBlock) -> Callable[[str], Unit]:
        name = block.header[self._columns[0]]

        def unit(cell: str) -> Unit:
            stated = header_unit(cell, self._kind) if len(cell.split()) > 1 else None
            return as_named(stated or unit_for(self._kind, cell), name)

        return lru_cache(maxsize=None)(unit)

    def _extras(self, block: RowBlock) -> Floats:
        if times := self._issue_times:
            return np.array(
                block.parse(
                    [self._roles["issued_at"]],
                    lambda cell: (
                        np.nan if cell.strip().lower() in MISSING else _latest(times, cell)
                    ),
                )
            )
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
            for row in np.flatnonzero(seconds < 0):  # 23:00-00:00 under one date.
                seconds[row] += self.times.day_seconds(int(end[row]), 1)
        # An end may be the last second or minute within the interval, as in 10:00-10:59.
        seconds += ((start % 300 == 0) & (seconds % 300 == 299)) * 1
        seconds += ((start % 900 == 0) & np.isin(seconds, (840, 1740, 3540))) * 60
        return np.where((seconds > 0) & (seconds <= MAX_SPAN_MINUTES * 60), seconds, 0)


def _market(cell: str) -> int:
    return TRADE_MARKETS.index(choice_of(cell, MARKET_NAMES))


def _latest(times: TimeReader, cell: str) -> float:
    """Of a time that came twice, the later: a forecast must not be known before it was made."""
    seconds, shift = times.instant(cell)
    return float(seconds + max(shift, 0))


def _scaled(values: Floats, scale: Floats) -> Floats:
    """Without the binary noise of conversion, so that 0.07 per kWh is 70 per MWh exactly."""
    with np.errstate(over="ignore"):
        return np.where(scale == 1, values, np.round(values * scale, 9))
