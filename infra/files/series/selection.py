"""Which of a table's rows apply: electricity, of our zone and currency, that was measured."""

import re
from collections import Counter
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from flexcast.infra.files.cells.columns import TOTAL
from flexcast.infra.files.cells.lexicon import Meaning
from flexcast.infra.files.cells.meanings import phrase
from flexcast.infra.files.cells.units import currencies_in
from flexcast.infra.files.layout.market_columns import country_zone
from flexcast.infra.files.layout.statuses import Status, status_of
from flexcast.infra.files.layout.table_layout import Layout
from flexcast.infra.files.read_options import ReadOptions
from flexcast.infra.files.read_summary import Remarks
from flexcast.infra.files.table import RowBlock, RowError, listing, quote
from flexcast.infra.records import Kind
from flexcast.infra.zones import known_zone, same_zone
from flexcast.models.arrays import Bools
from flexcast.models.errors import InvalidInputError

_STATISTIC = re.compile(r"\s*(?:average|mean|min|max|minimum|maximum)\W*", re.I)
_MOST_REASONS = 20
"""A choice that keeps the summary short."""
_NOT_ELECTRICITY = "of gas, water, reactive energy or the like"


class Selection:
    def __init__(self, layout: Layout, kind: Kind, options: ReadOptions, remarks: Remarks) -> None:
        self._layout, self._options, self._remarks = layout, options, remarks
        self._has_prices = kind in (Kind.PRICES, Kind.IMBALANCE, Kind.SIGNALS)
        self._is_metered = kind is Kind.READINGS
        self._currency = options.currency
        for unit in (column.unit for column in layout.values):
            if unit and self._is_foreign(unit.currencies):
                raise InvalidInputError(
                    f"its prices are in {' or '.join(unit.currencies)}, "
                    f"and the project's currency is {self._currency}"
                )

    def apply(self, block: RowBlock) -> RowBlock:
        """The block without totals, other commodities, and prices for another zone or currency."""
        block = self._without_totals(block)
        roles = self._layout.roles
        if channels := self._layout.row_channels:
            is_ours = np.array([channels.label(row) in channels.channels for row in block.rows])
            self._remarks.skip(_NOT_ELECTRICITY, len(is_ours) - int(is_ours.sum()))
            block = block.where(is_ours.astype(bool))
        if "unit" in roles and self._is_metered:
            block = self._without(block, roles["unit"], _other_commodity)
        if "zone" in roles and self._options.zone:
            block = self._without(block, roles["zone"], self._other_zone)
        for role in ("currency", "unit") if self._has_prices else ():
            if role in roles:
                block = self._without(block, roles[role], self._other_currency)
        return block

    def unmeasured(self, block: RowBlock) -> Bools:
        """Rows whose quality says that no meter gave their value."""
        worst = np.zeros(len(block.rows), dtype=np.int64)
        for column in self._layout.statuses:
            cells, name = block.cells(column), block.header[column]
            statuses = {cell: status_of(cell, name) for cell in dict.fromkeys(cells)}
            worst = np.maximum(worst, [statuses[cell] for cell in cells])
            unclear = sorted(c for c, status in statuses.items() if status is Status.NOT_UNDERSTOOD)
            if unclear and len(self._remarks.notes) < _MOST_REASONS:
                self._remarks.note(
                    f"Rows with {listing(unclear)} in column {quote(name)} count as measured "
                    "(see --where)."
                )
        if self._options.keep_estimated:
            return worst > Status.ESTIMATED
        if (worst == Status.ESTIMATED).any():
            self._remarks.note("Estimated values count as missing; --keep-estimated sends them.")
        return worst >= Status.ESTIMATED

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
        if same_zone(known_zone(cell) or country_zone(cell) or cell, self._options.zone or ""):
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


def _other_commodity(unit: str) -> str:
    return _NOT_ELECTRICITY if phrase(unit).has(Meaning.NOT_ENERGY) else ""


def _is_total(row: list[str], time: str) -> bool:
    """A row of totals has a label, and no time."""
    has_label = any(TOTAL.fullmatch(cell) or _STATISTIC.fullmatch(cell) for cell in row)
    return has_label and not any(map(str.isdigit, time))
