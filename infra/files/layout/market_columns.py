"""The column of a table of prices, signals or trades that holds its values."""

import re
from dataclasses import replace

from flexcast.infra.files.cells.columns import bare_name, missing_column
from flexcast.infra.files.cells.lexicon import COUNTRIES, Meaning
from flexcast.infra.files.cells.meanings import folded, phrase
from flexcast.infra.files.cells.samples import Content, content_of
from flexcast.infra.files.cells.units import currencies_in, split_unit, words
from flexcast.infra.files.layout.column_units import header_unit, measures_of, titles_of
from flexcast.infra.files.layout.value_column import ValueColumn
from flexcast.infra.files.layout.wide_tables import asset_columns, is_derived
from flexcast.infra.files.read_options import ReadOptions
from flexcast.infra.files.table import Table, listing
from flexcast.infra.records import Kind
from flexcast.infra.zones import known_zone, same_zone
from flexcast.models.errors import InvalidInputError

_PRICE_NAMES = "price spotprice spot dayaheadprice value"
_NAMES = {
    Kind.PRICES: _PRICE_NAMES,
    Kind.IMBALANCE: "imbalanceprice imbalance price value",
    Kind.SIGNALS: "signal " + _PRICE_NAMES,
    Kind.TRADES: "volume quantity energy value",
}
_OF_A_BARE_PRICE = {Meaning.PRICE, Meaning.VALUE, Meaning.ELECTRICITY, Meaning.ENERGY}
_COUNTRY_CODES = {folded(name): code for code, names in COUNTRIES.items() for name in names.split()}


def market_roles(table: Table, roles: dict[str, int], options: ReadOptions) -> dict[str, int]:
    """A column of zones or of currencies counts under any name, or another's prices become ours."""
    first = table.sample.rows[0][: len(table.header)]
    found = {}
    for index, cell in ((i, c.strip()) for i, c in enumerate(first) if i not in roles.values()):
        if known_zone(cell) or (folded(cell) in _COUNTRY_CODES and country_zone(cell)):
            found["zone"] = index
        elif currencies_in(cell) == (cell.upper(),):
            found["currency"] = index
    return {role: index for role, index in found.items() if role not in options.column}


def market_columns(
    table: Table, kind: Kind, options: ReadOptions, roles: dict[str, int], free: list[int]
) -> list[ValueColumn]:
    header = table.header
    chosen = [roles["value"]] if "value" in roles else [i for i in free if header[i]]
    columns = [ValueColumn(i, header_unit(header[i], kind)) for i in chosen]
    if kind in (Kind.PRICES, Kind.IMBALANCE) and "zone" not in roles:
        columns = _of_our_zone(table, columns, options.zone)
    if "value" in roles:
        return columns
    named = [
        c for c in columns if c.key or bare_name(header[c.index]) in ("", *_NAMES[kind].split())
    ]
    named = [c for c in named if c.unit or not split_unit(header[c.index])[1]]
    priced = [column for column in columns if column.unit]
    numeric = [c for c in columns if content_of(table, c.index) is Content.NUMBERS]
    if kind is Kind.SIGNALS and "asset_id" not in roles:
        assets = priced if priced and not (options.unit or options.wide) else columns
        assets = [c for c in assets if options.wide or not is_derived(header[c.index])]
        if (options.wide and assets) or (not named and len(assets) > 1):
            return asset_columns(table, assets)
    unitless = [c for c in numeric if not split_unit(header[c.index])[1]]
    bare = [c for c in unitless if kind is not Kind.TRADES and _is_bare_price(header[c.index])]
    lone = unitless if len(numeric) == 1 and (options.unit or "unit" in roles) else []
    if candidates := named or priced or bare or lone:
        return [_best_column(table, candidates, kind, options.currency)]
    raise missing_column(header, "value", "kwh" if kind is Kind.TRADES else "price_per_mwh")


def _is_bare_price(name: str) -> bool:
    return phrase(name).is_plainly(Meaning.PRICE) and phrase(name).meanings <= _OF_A_BARE_PRICE


def _best_column(
    table: Table, columns: list[ValueColumn], kind: Kind, currency: str | None
) -> ValueColumn:
    """Our currency before others, and energy before power."""

    def rank(column: ValueColumn) -> tuple[bool, int]:
        currencies, measures = currencies_in(table.header[column.index]), measures_of(kind)
        foreign = bool(currencies) and (currency or "EUR") not in currencies
        return foreign, measures.index(column.unit.measure) if column.unit else len(measures)

    is_foreign, order = min(map(rank, columns))
    best = [column for column in columns if rank(column) == (is_foreign, order)]
    if len(best) > 1 and not is_foreign:
        raise InvalidInputError(
            f"the columns {listing([table.header[c.index] for c in best])} could each hold the "
            f"{kind}; choose one with --column value=NAME"
        )
    return best[0]


def _of_our_zone(table: Table, columns: list[ValueColumn], zone: str | None) -> list[ValueColumn]:
    """Where headers name zones, as in "DK1 (EUR/MWh)", only the columns of ours."""
    zoned = [replace(c, key=name) for c in columns if (name := _zone_in(table.header[c.index]))]
    titled = re.findall(r"\b(?:DK|NO|SE)\d\b|BZN\|\S+", titles_of(table))
    if zone and titled and not zoned and not any(same_zone(name, zone) for name in titled):
        raise InvalidInputError(f"its title says that it is for {listing(titled)}, not {zone}")
    ours = [c for c in zoned if zone is None or same_zone(c.key or "", zone)]
    if zoned and not ours:
        found = listing([column.key or "" for column in zoned])
        raise InvalidInputError(f"its prices are for {found}, and none for the zone {zone}")
    return ours or columns


def _zone_in(name: str) -> str | None:
    if phrase(name).has(Meaning.NEIGHBOUR):
        return "the neighbours of a zone"
    # Two letters count only in capitals: "at" and "no" are words too.
    codes = re.findall(r"\b[A-Z]{2}(?:[-/][A-Za-z]+)*\b(?! ?\d)|[A-Za-z]{2}[ _-]?\d", name)
    coded = [name, *codes, *(code.partition("/")[0] for code in codes)]
    return next(filter(None, map(known_zone, coded)), None) or country_zone(name)


def country_zone(name: str) -> str | None:
    """The zone of "Belgien", "Dänemark 1" or "Italien (Nord)"."""
    spelt = [*words(folded(name)), ""]
    for at, word in enumerate(spelt):
        if code := _COUNTRY_CODES.get(word):
            return known_zone(code + spelt[at + 1]) or known_zone(code)
    return None
