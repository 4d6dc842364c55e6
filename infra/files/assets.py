"""A table of assets, checked whole."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from flexcast.infra.files import limits
from flexcast.infra.files.cells.columns import TOTAL, find_roles, missing_column
from flexcast.infra.files.cells.names import as_it_looks, choice_of, clean_name
from flexcast.infra.files.cells.numbers import MISSING, NumberReader
from flexcast.infra.files.cells.times import TimeReader
from flexcast.infra.files.cells.units import Measure, parse_unit, split_unit
from flexcast.infra.files.read_options import ReadOptions
from flexcast.infra.files.read_summary import Remarks, Summary
from flexcast.infra.files.table import RowBlock, RowError, Table, listing, quote
from flexcast.infra.records import MAX_MAGNITUDE, Asset, Kind
from flexcast.models.contracts import Contract
from flexcast.models.errors import InvalidInputError

_AMOUNTS = {
    "max_kw": Measure.POWER,
    "min_price_per_mwh": Measure.PRICE,
    "max_price_per_mwh": Measure.PRICE,
    "markup_per_mwh": Measure.PRICE,
}
_TIMES = {
    "active_from": re.compile(r"^\s*(?:\d\d?[-/.]\d\d?[-/.])?1[89]\d\d\b"),
    "active_until": re.compile(r"^\s*(?:\d\d?[-/.]\d\d?[-/.])?(?:2[1-9]|9\d)\d\d\b"),
}
"""Each with the years that lie beyond all readings."""


class AssetList:
    def __init__(self, table: Table, options: ReadOptions, remarks: Remarks) -> None:
        self._roles = roles = find_roles(table.header, Kind.ASSETS, options)
        for role in ("asset_id", "max_kw"):
            if role not in roles:
                raise missing_column(table.header, role, role)
        if unread := [name for i, name in enumerate(table.header) if i not in roles.values()]:
            remarks.note(f"Columns not read: {listing(unread)}.")
        self._scales = {
            r: _scale(table.header[roles[r]], r, options) for r in _AMOUNTS if r in roles
        }
        amounts = [roles[role] for role in self._scales]
        self._numbers = NumberReader(table, amounts, options.decimal, remarks)
        self._times = TimeReader(table, [roles[r] for r in _TIMES if r in roles], options, remarks)
        self._assets = _without_total(self._read(table), remarks)
        powers = [asset.max_kw for asset in self._assets]
        self.summary = Summary(
            kind=Kind.ASSETS,
            format=table.format,
            rows=len(self._assets),
            keys=tuple(dict.fromkeys(asset.asset_id for asset in self._assets)),
            unit="kW",
            value_range=(min(powers), max(powers)),
            remarks=remarks.sentences(),
        )

    def batches(self) -> Iterator[list[Asset]]:
        yield self._assets

    def whole(self) -> list[Asset]:
        return self._assets

    def _read(self, table: Table) -> list[Asset]:
        assets: list[Asset] = []
        for block in table.blocks():
            columns = [self._column(block, role) for role in self._roles]
            for number, *fields in zip(block.numbers, *columns, strict=True):
                assets.append(_checked(number, dict(zip(self._roles, fields, strict=True))))
            if len(assets) > limits.MAX_KEYS:
                raise InvalidInputError(f"it is past the limit of {limits.MAX_KEYS:,} assets")
        if not assets:
            raise InvalidInputError("it has a header but no rows")
        return _with_one_spelling(assets)

    def _column(self, block: RowBlock, role: str) -> list[Any]:
        """None where a cell is empty."""
        column = [self._roles[role]]
        if role in _AMOUNTS:
            amounts = self._numbers.read(block, column)[:, 0].tolist()
            return [None if math.isnan(x) else x * self._scales[role] for x in amounts]
        if role in _TIMES:
            return block.parse(column, lambda cell: self._bound(cell, role))
        if role == "contract":
            return block.parse(column, lambda cell: choice_of(cell, tuple(Contract)))
        return block.parse(column, lambda cell: clean_name(cell) or None)

    def _bound(self, cell: str, role: str) -> int | None:
        """Registers write 1900-01-01 and 9999-12-31 where there is none."""
        if cell.strip().lower() in MISSING or _TIMES[role].search(cell):
            return None
        return self._times.instant(cell)[0]


def _with_one_spelling(assets: list[Asset]) -> list[Asset]:
    spellings: dict[str, set[str]] = {}
    for asset in assets:
        spellings.setdefault(as_it_looks(asset.asset_id), set()).add(asset.asset_id)
    plain = {name: look for look, names in spellings.items() if len(names) > 1 for name in names}
    return [replace(a, asset_id=plain[a.asset_id]) if a.asset_id in plain else a for a in assets]


def _scale(name: str, role: str, options: ReadOptions) -> float:
    unit = parse_unit(options.unit) if options.unit and role == "max_kw" else split_unit(name)[1]
    if unit is None or unit.measure is not _AMOUNTS[role]:
        hint = ", or give --unit kW, W or MW" if role == "max_kw" else ""
        raise InvalidInputError(
            f"the unit of column {quote(name)} is unclear; name it {role}{hint}"
        )
    if options.currency and unit.currencies and options.currency not in unit.currencies:
        raise InvalidInputError(f"column {quote(name)} is not in the project's {options.currency}")
    return unit.scale


def _checked(number: int, fields: dict[str, Any]) -> Asset:
    for role in ("asset_id", "max_kw"):
        if fields[role] is None:
            raise RowError(number, f"{role} is empty")
    for role in _AMOUNTS:
        if abs(fields.get(role) or 0) > MAX_MAGNITUDE:
            raise RowError(number, f"{role} is infinite, or past the limit of {MAX_MAGNITUDE:g}")
    asset = Asset(**{role: value for role, value in fields.items() if value is not None})
    if asset.max_kw <= 0:
        raise RowError(number, f"max_kw must be above zero, not {asset.max_kw:g}")
    if asset.active_from and asset.active_until and asset.active_until <= asset.active_from:
        raise RowError(number, "active_until must be later than active_from")
    low, high = asset.min_price_per_mwh, asset.max_price_per_mwh
    if low is not None and high is not None and low > high:
        raise RowError(number, "min_price_per_mwh is above max_price_per_mwh")
    return asset


def _without_total(assets: list[Asset], remarks: Remarks) -> list[Asset]:
    """A last row is a total, not an asset, if it is called so and it adds up."""
    *others, last = assets
    total_kw = sum(asset.max_kw for asset in others)
    if TOTAL.fullmatch(last.asset_id) and math.isclose(last.max_kw, total_kw, rel_tol=1e-3):
        remarks.skip("of totals", 1)
        return others
    return assets
