"""Which of a table's rows apply: those of our zone and currency, that were measured."""

import re
from collections import Counter
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from flexcast.infra.files.cells.columns import TOTAL
from flexcast.infra.files.cells.units import currencies_in
from flexcast.infra.files.read_options import ReadOptions
from flexcast.infra.files.read_summary import Remarks
from flexcast.infra.files.series.layout import Layout
from flexcast.infra.files.table import RowBlock, RowError, quote
from flexcast.infra.records import Kind
from flexcast.infra.zones import known_zone, same_zone
from flexcast.models.arrays import Bools
from flexcast.models.errors import InvalidInputError

ESTIMATED = "estimated"
_ESTIMATES = frozenset({ESTIMATED, "estimate", "interpolated", "substituted", "estimeret"})
_UNMEASURED = frozenset(
    {"missing", "partial", "incomplete", "invalid", "bad", "error", "stuck", "over_max_kw"}
)
_STATISTIC = re.compile(r"\s*(?:average|mean|min|max|minimum|maximum)\W*", re.I)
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

    def apply(self, block: RowBlock) -> RowBlock:
        """The block without totals, and without prices for another zone or currency."""
        block = self._without_totals(block)
        roles = self._layout.roles
        if "zone" in roles and self._options.zone:
            block = self._without(block, roles["zone"], self._other_zone)
        for role in ("currency", "unit") if self._has_prices else ():
            if role in roles:
                block = self._without(block, roles[role], self._other_currency)
        return block

    def unmeasured(self, block: RowBlock) -> Bools:
        """Rows whose quality says that no meter gave their value."""
        if "quality" not in self._layout.roles:
            return np.zeros(len(block.rows), dtype=bool)
        qualities = [cell.strip().lower() for cell in block.cells(self._layout.roles["quality"])]
        unusable = _UNMEASURED if self._options.keep_estimated else _UNMEASURED | _ESTIMATES
        if ESTIMATED in unusable and not _ESTIMATES.isdisjoint(qualities):
            self._remarks.note("Estimated values count as missing; --keep-estimated sends them.")
        return np.array([quality in unusable for quality in qualities])

    def _without_totals(self, block: RowBlock) -> RowBlock:
        timed = zip(block.rows, block.cells(self._layout.time[0]), strict=True)
        totals = np.array([not time[:1].isdigit() and _is_total(row, time) for row, time in timed])
        self._remarks.skip("of totals", int(totals.sum()))
        return block.where(~totals)

    def _without(self, block: RowBlock, column: int, objection: Callable[[str], str]) -> RowBlock:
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


def _is_total(row: list[str], time: str) -> bool:
    """A row of totals has a label, and no time."""
    has_label = any(TOTAL.fullmatch(cell) or _STATISTIC.fullmatch(cell) for cell in row)
    return has_label and not any(map(str.isdigit, time))
