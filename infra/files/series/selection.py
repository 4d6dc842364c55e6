"""Which of a table's rows apply: those of our zone and currency, that were measured."""

import re
from collections import Counter
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from flexcast.infra.files.cells.units import currencies_in
from flexcast.infra.files.options import ReadOptions
from flexcast.infra.files.series.layout import Layout
from flexcast.infra.files.summary import Remarks
from flexcast.infra.files.table import Block, RowError, quote
from flexcast.infra.files.zones import known_zone, same_zone
from flexcast.infra.records import Kind
from flexcast.models.arrays import Bools
from flexcast.models.errors import InvalidInputError

TOTAL = re.compile(r"\s*(?:(?:grand )?totals?|sum|summe|gesamt|i alt|totaal|totalt)\W*", re.I)
ESTIMATED = "estimated"
_UNMEASURED = frozenset({"missing", "partial", "incomplete", "invalid", "stuck", "over_max_kw"})
_MOST_REASONS = 20


class Selection:
    def __init__(self, layout: Layout, kind: Kind, options: ReadOptions, remarks: Remarks) -> None:
        self._layout, self._options, self._remarks = layout, options, remarks
        self._has_prices = kind in (Kind.PRICES, Kind.IMBALANCE, Kind.SIGNALS)
        self._currency = options.currency
        for unit in (column.unit for column in layout.values):
            if unit and self._is_foreign(unit.currencies):
                raise InvalidInputError(
                    f"its prices are in {' or '.join(unit.currencies)}, "
                    f"and the project's currency is {self._currency}"
                )

    def apply(self, block: Block) -> Block:
        """The block without totals, and without prices for another zone or currency."""
        block = self._without_total(block)
        roles = self._layout.roles
        if "zone" in roles and self._options.zone:
            block = self._without(block, roles["zone"], self._other_zone)
        for role in ("currency", "unit") if self._has_prices else ():
            if role in roles:
                block = self._without(block, roles[role], self._other_currency)
        return block

    def unmeasured(self, block: Block) -> Bools:
        """Rows whose quality says that no meter gave their value."""
        if "quality" not in self._layout.roles:
            return np.zeros(len(block.rows), dtype=bool)
        qualities = [cell.strip().lower() for cell in block.cells(self._layout.roles["quality"])]
        unusable = _UNMEASURED if self._options.keep_estimated else _UNMEASURED | {ESTIMATED}
        if ESTIMATED in unusable and ESTIMATED in qualities:
            self._remarks.note("Estimated values count as missing; --keep-estimated sends them.")
        return np.array([quality in unusable for quality in qualities])

    def _without_total(self, block: Block) -> Block:
        """A row of totals has no time. Only a block's last row is looked at."""
        last, column = block.rows[-1], self._layout.time[0]
        timed = column < len(last) and any(map(str.isdigit, last[column]))
        if timed or not any(map(TOTAL.fullmatch, last)):
            return block
        self._remarks.skip("of totals", 1)
        return Block(block.header, block.numbers[:-1], block.rows[:-1])

    def _without(self, block: Block, column: int, objection: Callable[[str], str]) -> Block:
        try:
            reasons = block.parse([column], lru_cache(maxsize=None)(objection))
        except RowError:
            block.require(column)
            raise
        for reason, rows in Counter(filter(None, reasons)).items():
            is_listed = (
                reason in self._remarks.skipped or len(self._remarks.skipped) < _MOST_REASONS
            )
            self._remarks.skip(reason if is_listed else "for still other zones or currencies", rows)
        return block.where(np.array([not reason for reason in reasons], dtype=bool))

    def _other_zone(self, cell: str) -> str:
        if not cell.strip():
            raise ValueError
        if same_zone(cell, self._options.zone or ""):
            return ""
        return f"for the zone {known_zone(cell) or quote(cell)}, not {self._options.zone}"

    def _other_currency(self, cell: str) -> str:
        code = cell.strip().upper()
        currencies = currencies_in(cell) or ((code,) if re.fullmatch("[A-Z]{3}", code) else ())
        if not self._is_foreign(currencies):
            return ""
        return f"in {' or '.join(currencies)}, not {self._currency}"

    def _is_foreign(self, currencies: tuple[str, ...]) -> bool:
        """Without a project, the first currency met becomes ours."""
        if currencies and self._currency is None:
            self._currency = currencies[0]
        return bool(currencies) and self._currency not in currencies
