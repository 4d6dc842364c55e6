"""Which of one meter's columns add up to its net use at the grid, judged by names and values."""

from dataclasses import replace

import numpy as np

from flexcast.infra.files.cells.columns import bare_name
from flexcast.infra.files.cells.lexicon import Meaning
from flexcast.infra.files.cells.meanings import Phrase, phrase
from flexcast.infra.files.cells.numbers import rough_numbers
from flexcast.infra.files.cells.samples import Content, content_of
from flexcast.infra.files.cells.units import Measure, Unit
from flexcast.infra.files.layout.value_column import (
    FED_IN,
    Channel,
    ValueColumn,
    flow_of,
    is_part,
)
from flexcast.infra.files.layout.wide_tables import names_an_asset
from flexcast.infra.files.table import RowBlock, Table, listing
from flexcast.models.arrays import Floats
from flexcast.models.errors import InvalidInputError

SUM_TOLERANCE = 0.02
"""A choice: parts that were each rounded add up to their total within this share."""
_AMOUNTS = (
    Meaning.ENERGY,
    Meaning.POWER,
    Meaning.VALUE,
    Meaning.ELECTRICITY,
    Meaning.READING,
    Meaning.REGISTER,
)
_INSIDE = (Meaning.BEHIND_METER, Meaning.STORAGE)


class _AmbiguousError(Exception):
    """The columns can be read in more than one way."""


def net_columns(
    table: Table, columns: list[ValueColumn], unit: Unit | None, may_be_wide: bool
) -> list[ValueColumn]:
    """Each with its channel. `unit` is that of --unit."""
    try:
        chosen = _Choice(table, columns, unit).columns()
    except _AmbiguousError:
        names = listing([table.header[column.index] for column in columns], 12)
        is_open = may_be_wide and _may_be_assets([table.header[c.index] for c in columns])
        wide = "; or, if each is an asset of its own, use --wide" if is_open else ""
        raise InvalidInputError(
            f"it is ambiguous which of the columns {names} make up the use at the grid; choose "
            "one with --column value=NAME, or net several with --sum NAME and --subtract NAME"
            + wide
        ) from None
    return [replace(c, channel=Channel.named(phrase(table.header[c.index]))) for c in chosen]


def _may_be_assets(names: list[str]) -> bool:
    """Whether --wide is worth suggesting: half are named like assets, and none like the grid."""
    flows = {flow_of(phrase(name)) for name in names}
    has_panels = Meaning.PRODUCTION in flows
    if flows & {Meaning.IMPORT, Meaning.EXPORT} or (has_panels and Meaning.USE in flows):
        return False
    return 2 * sum(map(names_an_asset, names)) >= len(names) + has_panels


class _Choice:
    def __init__(self, table: Table, columns: list[ValueColumn], unit: Unit | None) -> None:
        self._table, self._all, self._unit = table, columns, unit

    def columns(self) -> list[ValueColumn]:
        """Of the best form that the table has: energy, a running total, or power."""
        has_feed_in = any(self._flow(c) is Meaning.EXPORT for c in self._filled(self._all))
        forms = [form for form in self._forms() if self._filled(form)] or self._forms()
        has_use = any(
            self._flow(c) in (Meaning.IMPORT, Meaning.USE)
            or (not self._flow(c) and (c.unit or self._is_amount(c)))
            for c in self._filled(self._all)
        )
        for form in forms:
            chosen = self._netted(form)
            ways = {self._flow(column) in FED_IN for column in chosen}
            is_whole = (True in ways or not has_feed_in) and (False in ways or not has_use)
            if is_whole or any(map(self._is_net, chosen)):
                return chosen
        raise _AmbiguousError

    def _forms(self) -> list[list[ValueColumn]]:
        """The columns by measure, best first. A plain "Export" goes with those that have a unit."""
        order = [Measure.ENERGY, Measure.REGISTER, Measure.POWER]
        if self._unit:
            order.insert(0, order.pop(order.index(self._unit.measure)))
        stated, bare = [c for c in self._all if c.unit], [c for c in self._all if not c.unit]
        exports = [c for c in bare if self._name(c).is_plainly(Meaning.EXPORT)]
        forms = [[c for c in stated if c.unit and c.unit.measure is m] for m in order]
        rest = [column for column in bare if column not in exports]
        forms += [[c for c in rest if self._named_measure(c) is measure] for measure in order]
        forms = [form + self._going_with(form, exports) for form in forms if form] or [exports]
        # A column that says what it holds goes before one that has only a unit and a strange name.
        return sorted(forms, key=lambda form: all(self._name(c).unknown for c in form))

    def _going_with(self, form: list[ValueColumn], exports: list[ValueColumn]) -> list[ValueColumn]:
        """Of the feed-in without a unit, that named as the same measure, or else as none."""
        measure = form[0].unit.measure if form[0].unit else self._named_measure(form[0])
        alike = [column for column in exports if self._named_measure(column) is measure]
        return alike or [c for c in exports if self._named_measure(c) is Measure.ENERGY]

    def _named_measure(self, column: ValueColumn) -> Measure:
        name = self._name(column)
        if name.has(Meaning.REGISTER) or (name.has(Meaning.READING) and not self._flow(column)):
            return Measure.REGISTER
        return Measure.POWER if name.has(Meaning.POWER) else Measure.ENERGY

    def _netted(self, form: list[ValueColumn]) -> list[ValueColumn]:
        if len(form) == 1:
            return self._alone(form[0])
        imports, uses, exports, produced, own_use, stored, rest = (
            [column for column in form if self._flow(column) is flow]
            for flow in (Meaning.IMPORT, Meaning.USE, *FED_IN, *_INSIDE, None)
        )
        if imports and exports:
            return self._both_ways(imports, exports)
        if nets := [column for column in form if self._is_net(column)]:
            return self._whole(nets)
        if own := [c for c in rest if not bare_name(self._table.header[c.index])]:
            return self._both_ways(own, exports)
        plain = [column for column in rest if self._is_amount(column)]
        if len(plain) == 1 and self._name(plain[0]).unknown:
            plain = []  # One "High school" is no tariff.
        # Beside panels or a battery, the use may be measured before or after them.
        inside = [self._filled(way) for way in (produced, own_use + stored)]
        is_beside_meter = bool(imports and self._filled(uses + produced))
        is_use_unclear = bool(exports and any(inside)) or all(inside)
        if is_beside_meter or is_use_unclear or (produced and plain and not uses):
            raise _AmbiguousError
        taken = imports or uses or plain
        chosen = self._both_ways(taken, exports or produced)
        self._check_left_out([c for c in rest + stored if c not in taken], chosen)
        return chosen

    def _alone(self, column: ValueColumn) -> list[ValueColumn]:
        name = self._name(column)
        is_heat = name.is_plainly(Meaning.MAYBE_NOT_ENERGY) and not name.has(Meaning.POWER)
        if is_heat or name.has(Meaning.GAS, Meaning.NOT_ENERGY, Meaning.BEHIND_METER):
            raise _AmbiguousError
        return [column]

    def _both_ways(self, taken: list[ValueColumn], fed_in: list[ValueColumn]) -> list[ValueColumn]:
        """Unless they are just an import and an export, their names must be of one family."""
        chosen = self._whole(taken) + self._whole(fed_in)
        is_pair = len(taken) == len(fed_in) == 1 and self._flow(fed_in[0]) is Meaning.EXPORT
        if not chosen or not (is_pair or len({self._name(c).unknown for c in chosen}) == 1):
            raise _AmbiguousError
        return chosen

    def _whole(self, columns: list[ValueColumn]) -> list[ValueColumn]:
        """One column, or all the tariffs or phases that it is split into."""
        if len(columns) < 2:
            return columns
        parts = [column for column in columns if is_part(self._name(column))]
        totals = [column for column in columns if column not in parts]
        stems = {self._name(column).unknown for column in columns}
        if len(stems) > 1 and any(not self._name(column).unknown for column in totals):
            plain = [column for column in columns if not self._name(column).unknown]
            self._check_left_out([c for c in columns if c not in plain], plain)
            return self._whole(plain)
        names = {self._table.header[column.index] for column in columns}
        if len(stems) > 1 or len(totals) > 1 or len(names) < len(columns):
            raise _AmbiguousError
        if totals:
            if self._filled(parts) and not self._adds_up(totals[0], parts):
                raise _AmbiguousError
            return totals
        if len({self._name(part).has(Meaning.PHASE) for part in parts}) > 1:
            raise _AmbiguousError
        sums = [c for c in parts if self._adds_up(c, [other for other in parts if other != c])]
        return sums if len(parts) > 2 and len(sums) == 1 else parts

    def _check_left_out(self, others: list[ValueColumn], chosen: list[ValueColumn]) -> None:
        """An unknown column that never exceeds the meter is a sub-meter, and no feed-in."""
        is_plain = any(self._name(column).is_plainly(*Meaning) for column in chosen)
        others = [c for c in others if c.unit or not is_plain]
        others = [c for c in others if self._named_measure(c) is not Measure.REGISTER]
        meter = [column for column in chosen if self._flow(column) not in FED_IN] or chosen
        for block in self._table.blocks() if others else ():
            most = np.abs([_values(block, column) for column in meter]).sum(axis=0)
            if any((np.abs(_values(block, c)) > most * (1 + SUM_TOLERANCE)).any() for c in others):
                raise _AmbiguousError

    def _adds_up(self, total: ValueColumn, parts: list[ValueColumn]) -> bool:
        sample = self._table.sample
        whole, added = _values(sample, total), sum(_values(sample, part) for part in parts)
        return bool(np.abs(whole - added).sum() <= SUM_TOLERANCE * np.abs(whole).sum())

    def _is_net(self, column: ValueColumn) -> bool:
        """Dutch "net" is the grid, so a name with a direction is no net value by that word."""
        name = self._name(column)
        return name.is_plainly(Meaning.NET) and self._flow(column) in (None, Meaning.USE)

    def _is_amount(self, column: ValueColumn) -> bool:
        name = self._name(column)
        if column.unit and not name.unknown and not (name.marks and not name.meanings):
            return True
        return name.is_plainly(*_AMOUNTS) or (is_part(name) and bool(name.marks or column.unit))

    def _filled(self, columns: list[ValueColumn]) -> list[ValueColumn]:
        return [c for c in columns if content_of(self._table, c.index) is not Content.NOTHING]

    def _name(self, column: ValueColumn) -> Phrase:
        return phrase(self._table.header[column.index])

    def _flow(self, column: ValueColumn) -> Meaning | None:
        return flow_of(self._name(column))


def _values(block: RowBlock, column: ValueColumn) -> Floats:
    values = np.nan_to_num(rough_numbers(block.cells(column.index)))
    return values * (column.unit.scale if column.unit else 1.0)
