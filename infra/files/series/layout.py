"""Which columns of a table hold its times and values, and in which unit."""

import re
from dataclasses import dataclass, replace

from flexcast.infra.files.cells.columns import TOTAL, bare_name, find_roles, missing_column
from flexcast.infra.files.cells.times import looks_like_time
from flexcast.infra.files.cells.units import (
    Measure,
    Unit,
    currencies_in,
    parse_unit,
    split_unit,
    words,
)
from flexcast.infra.files.read_options import ReadOptions, Stamp
from flexcast.infra.files.read_summary import Remarks
from flexcast.infra.files.table import Table, listing, quote
from flexcast.infra.records import GRID_QUANTITIES, Kind
from flexcast.infra.zones import known_zone, same_zone
from flexcast.models.errors import InvalidInputError, NoRowsError

_PRICE_NAMES = "price spotprice spot dayaheadprice value"
_VALUE_NAMES = {
    Kind.READINGS: "energy consumption usage use import imported energyconsumption energyimport "
    "power load demand meanpower activepower register value reading quantity volume mængde",
    Kind.PRICES: _PRICE_NAMES,
    Kind.IMBALANCE: "imbalanceprice imbalance price value",
    Kind.SIGNALS: "signal " + _PRICE_NAMES,
    Kind.TRADES: "volume quantity energy value",
    Kind.WEATHER: "temperature temp temperature2m airtemperature outdoortemperature value",
}
_OWN_COLUMNS = {
    Kind.READINGS: "kwh, kw or register_kwh",
    Kind.TRADES: "kwh",
    Kind.WEATHER: "temperature_c",
}
_MEASURES = {
    Kind.READINGS: (Measure.ENERGY, Measure.REGISTER, Measure.POWER),
    Kind.TRADES: (Measure.ENERGY, Measure.POWER),
    Kind.WEATHER: (Measure.TEMPERATURE,),
}
_UNIT_HINTS = {
    Kind.READINGS: "--unit kWh for energy, --unit kW for mean power, or --unit register-kWh",
    Kind.TRADES: "--unit kWh, --unit MWh or --unit MW",
    Kind.WEATHER: "--unit C or --unit F",
}
_TOTALS = frozenset({"register", "cumulative", "counter", "index", "zählerstand", "meterstand"})
_MAYBE_TOTALS = frozenset({"reading", "readings", "total", "meter", "stand"})
_PRODUCTION = frozenset({"production", "generation", "produced", "generated"})
_ENDS = frozenset({"end", "ending", "ended", "stop"})
_ROW_NUMBERS = re.compile(r"Unnamed: \d+")
_UNIT_SUFFIX = re.compile(r"\s*[(\[][^()\[\]]*[)\]]$|[\s_-]+(?:register[\s_])?[km]?wh?$", re.I)


@dataclass(frozen=True)
class ValueColumn:
    index: int
    unit: Unit | None
    """None where each row gives its own."""
    key: str | None = None
    """The asset, zone or grid quantity that the column's name gives."""


@dataclass(frozen=True)
class Layout:
    time: tuple[int, ...]
    """One column, or a date and a time of day."""
    end: tuple[int, ...]
    stamp: Stamp
    values: tuple[ValueColumn, ...]
    roles: dict[str, int]
    may_be_register: bool
    """Whether a name such as "Meter reading (kWh)" leaves it open what the energy is."""


def find_layout(table: Table, kind: Kind, options: ReadOptions, remarks: Remarks) -> Layout:
    roles = find_roles(table.header, kind, options)
    first = next(table.rows(), (0, []))[1]
    if not first:
        raise NoRowsError("it has a header but no rows")
    sample = first + [""] * len(table.header)
    if kind in (Kind.PRICES, Kind.IMBALANCE):
        roles = _market_by_content(table, first, roles, options) | roles
    time = _time_columns(roles.get("date"), roles.get("start"), sample)
    end = _time_columns(roles.get("end_date", roles.get("date")), roles.get("end"), sample)
    end = end if roles.keys() & {"end", "end_date"} else ()
    only_ends = bool(end and not time)
    if not time:
        time, end = end or _time_by_content(table, sample), ()
        only_ends |= not _ENDS.isdisjoint(words(table.header[time[-1]]))
    stamp = options.stamp or (Stamp.END if only_ends else Stamp.START)
    if end and options.stamp:
        raise InvalidInputError("--stamp does not apply: the rows give both their start and end")
    free = sorted(set(range(len(table.header))) - {*roles.values(), *time})
    values = _value_columns(table, kind, options, roles, free)
    if unread := [table.header[i] for i in sorted(set(free) - {v.index for v in values})]:
        read = listing([table.header[value.index] for value in values])
        remarks.note(f"Values are from {read}. Columns not read: {listing(unread)}.")
    if kind is not Kind.GRID:
        values = [_with_unit(value, table, kind, options, "unit" in roles) for value in values]
    name, unit = words(table.header[values[0].index]), values[0].unit
    if kind is Kind.READINGS and len(values) == 1 and _PRODUCTION.intersection(name):
        remarks.note("Positive values are read as consumption, though the column names production.")
    is_settled = bool(options.unit or options.minutes or end) or "minutes" in roles
    is_energy = kind is Kind.READINGS and unit is not None and unit.measure is Measure.ENERGY
    may_be_register = is_energy and not is_settled and not _MAYBE_TOTALS.isdisjoint(name)
    return Layout(time, end, stamp, tuple(values), roles, may_be_register)


def unit_for(kind: Kind, text: str) -> Unit:
    unit = parse_unit(text)
    if unit is None or unit.measure not in _measures(kind):
        raise ValueError(f"is not a unit of {kind}; use {_unit_hint(kind)}")
    return unit


def _measures(kind: Kind) -> tuple[Measure, ...]:
    return _MEASURES.get(kind, (Measure.PRICE,))


def _unit_hint(kind: Kind) -> str:
    return _UNIT_HINTS.get(kind, "--unit EUR/MWh, --unit DKK/kWh, --unit ct/kWh or the like")


def _market_by_content(
    table: Table, first: list[str], roles: dict[str, int], options: ReadOptions
) -> dict[str, int]:
    """A column of zones or of currencies counts under any name, or another's prices become ours."""
    free = [(i, c.strip()) for i, c in enumerate(first) if i not in roles.values()]
    found = {}
    for index, cell in free:
        if known_zone(cell):
            found["zone"] = index
        elif currencies_in(cell) == (cell.upper(),):
            found["currency"] = index
    return {r: i for r, i in found.items() if r not in options.column and i < len(table.header)}


def _time_columns(date: int | None, time: int | None, sample: list[str]) -> tuple[int, ...]:
    if time is None:
        return () if date is None else (date,)
    return (time,) if date is None or looks_like_time(sample[time]) else (date, time)


def _time_by_content(table: Table, sample: list[str]) -> tuple[int, ...]:
    found = [i for i in range(len(table.header)) if looks_like_time(sample[i])]
    if len(found) != 1:
        raise missing_column(table.header, "start", "start or time")
    return (found[0],)


def _value_columns(
    table: Table, kind: Kind, options: ReadOptions, roles: dict[str, int], free: list[int]
) -> list[ValueColumn]:
    header = table.header
    if kind is Kind.GRID:
        return _grid_columns(table, free)
    chosen = [roles["value"]] if "value" in roles else [i for i in free if header[i]]
    columns = [ValueColumn(i, _header_unit(header[i], kind)) for i in chosen]
    if kind in (Kind.PRICES, Kind.IMBALANCE) and "zone" not in roles:
        columns = _of_our_zone(table, columns, options.zone)
    if "value" in roles:
        return columns
    names = ["", *_VALUE_NAMES[kind].split()]
    named = [c for c in columns if c.key or bare_name(header[c.index]) in names]
    named = [c for c in named if c.unit or not split_unit(header[c.index])[1]]
    with_unit = [column for column in columns if column.unit]
    if kind in (Kind.READINGS, Kind.SIGNALS) and "asset_id" not in roles:
        meters = with_unit if with_unit and not (options.unit or options.wide) else columns
        if not options.wide:
            meters = [c for c in meters if not _is_derived(header[c.index])]
        if (options.wide and meters) or (not named and len(meters) > 1):
            return _wide_columns(table, meters)
    candidates = named or with_unit or (columns if len(columns) == 1 and options.unit else [])
    if not candidates:
        raise missing_column(header, "value", _OWN_COLUMNS.get(kind, "price_per_mwh"))
    return [_best_column(table, candidates, kind, options.currency)]


def _is_derived(name: str) -> bool:
    """A column of sums, or of the row numbers that pandas writes, is no meter."""
    return bool(TOTAL.fullmatch(" ".join(split_unit(name)[0])) or _ROW_NUMBERS.fullmatch(name))


def _header_unit(name: str, kind: Kind) -> Unit | None:
    rest, unit = split_unit(name)
    if unit and unit.measure is Measure.ENERGY and _TOTALS.intersection(rest):
        unit = replace(unit, measure=Measure.REGISTER)
    if name.endswith(" W") and "".join(rest) not in _VALUE_NAMES[Kind.READINGS].split():
        return None  # "Building W" is not in watts.
    return unit if unit and unit.measure in _measures(kind) else None


def _best_column(
    table: Table, columns: list[ValueColumn], kind: Kind, currency: str | None
) -> ValueColumn:
    """Our currency before others, and energy before a register before power."""

    def rank(column: ValueColumn) -> tuple[bool, int]:
        currencies = currencies_in(table.header[column.index])
        foreign = bool(currencies) and (currency or "EUR") not in currencies
        return foreign, _measures(kind).index(column.unit.measure) if column.unit else 9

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
    titled = re.findall(r"\b(?:DK|NO|SE)\d\b|BZN\|\S+", _titles(table))
    if zone and titled and not zoned and not any(same_zone(name, zone) for name in titled):
        raise InvalidInputError(f"its title says that it is for {listing(titled)}, not {zone}")
    ours = [c for c in zoned if zone is None or same_zone(c.key or "", zone)]
    if zoned and not ours:
        found = listing([column.key or "" for column in zoned])
        raise InvalidInputError(f"its prices are for {found}, and none for the zone {zone}")
    return ours or columns


def _titles(table: Table) -> str:
    return " ".join(cell for row in table.preamble for cell in row)


def _title_currency(table: Table) -> tuple[str, ...]:
    """Only a code in capitals counts, since a title is free text."""
    return currencies_in(" ".join(re.findall(r"\b[A-Z]{3}\b", _titles(table))))


def _zone_in(name: str) -> str | None:
    # Two letters count only in capitals: "at" and "no" are words too.
    parts = re.findall(r"\b[A-Z]{2}(?:-[A-Za-z]+)*\b(?! ?\d)|[A-Za-z]{2}[ _-]?\d", name)
    return next(filter(None, map(known_zone, [name, *parts])), None)


def _wide_columns(table: Table, meters: list[ValueColumn]) -> list[ValueColumn]:
    """One column per asset. Its id is the column's name, without the unit."""
    columns: dict[str, ValueColumn] = {}
    for meter in meters:
        name = table.header[meter.index]
        key = _UNIT_SUFFIX.sub("", name) if meter.unit else name
        if key in columns:
            raise InvalidInputError(f"two columns are for the asset {quote(key)}")
        columns[key] = replace(meter, key=key)
    return list(columns.values())


def _grid_columns(table: Table, free: list[int]) -> list[ValueColumn]:
    columns = [
        ValueColumn(i, Unit(quantity, Measure.OTHER), quantity)
        for quantity in GRID_QUANTITIES
        for i in free
        if words(table.header[i]) == words(quantity)
    ]
    if not columns:
        raise InvalidInputError(f"the header has none of the columns {', '.join(GRID_QUANTITIES)}")
    return columns


def _with_unit(
    column: ValueColumn, table: Table, kind: Kind, options: ReadOptions, rows_have_units: bool
) -> ValueColumn:
    """The unit is that of --unit, else each row's, else the header's, else the title's."""
    name = table.header[column.index]
    unit = column.unit
    if options.unit and not (column.key and unit):  # A wide table's columns keep their own.
        try:
            unit = unit_for(kind, options.unit)
        except ValueError as error:
            raise InvalidInputError(f"--unit: {quote(options.unit)} {error}") from None
    elif rows_have_units:
        return replace(column, unit=None)
    unit = unit or _title_unit(table, kind)
    if unit is None:
        raise InvalidInputError(
            f"the unit of column {quote(name)} is ambiguous; give it with {_unit_hint(kind)}"
        )
    if unit.measure is Measure.PRICE:
        currencies = currencies_in(name) or unit.currencies or _title_currency(table)
        unit = replace(unit, currencies=currencies)
    return replace(column, unit=unit)


def _title_unit(table: Table, kind: Kind) -> Unit | None:
    """The unit in a row such as "Unit: kWh" above the header."""
    for row in table.preamble:
        label, *rest = words(" ".join(row)) or [""]
        if label in ("unit", "units"):
            return _header_unit("value " + " ".join(rest), kind)
    return None
