"""The columns of a table of readings that hold electricity: one meter's, or one for each asset."""

from dataclasses import replace

import numpy as np

from flexcast.infra.files.cells.columns import TIMELY, column_named, missing_column
from flexcast.infra.files.cells.lexicon import Meaning
from flexcast.infra.files.cells.meanings import phrase
from flexcast.infra.files.cells.numbers import rough_numbers
from flexcast.infra.files.cells.samples import Content, content_of, texts_in
from flexcast.infra.files.cells.units import Measure, currencies_in, split_unit
from flexcast.infra.files.layout.column_channels import net_columns
from flexcast.infra.files.layout.column_units import flagged_unit, header_unit
from flexcast.infra.files.layout.value_column import FED_IN, Channel, ValueColumn, flow_of
from flexcast.infra.files.layout.wide_tables import (
    asset_columns,
    is_derived,
    may_be_channels,
    names_an_asset,
)
from flexcast.infra.files.read_options import ReadOptions
from flexcast.infra.files.table import Table, listing
from flexcast.infra.records import Kind
from flexcast.models.errors import InvalidInputError

_OTHER_QUANTITIES = (
    Meaning.NOT_ENERGY,
    Meaning.PRICE,
    Meaning.TEMPERATURE,
    Meaning.IRRADIANCE,
    Meaning.ESTIMATED,
    Meaning.QUALITY,
)
_ABOUT_THE_ROW = (
    *TIMELY,
    Meaning.YEAR,
    Meaning.MONTH,
    Meaning.MINUTE,
    Meaning.CALENDAR,
    Meaning.REVISION,
    Meaning.ID,
)
_AMOUNTS = (Meaning.ENERGY, Meaning.POWER, Meaning.VALUE, Meaning.REGISTER)


def meter_columns(
    table: Table, options: ReadOptions, roles: dict[str, int], free: list[int]
) -> list[ValueColumn]:
    header = table.header
    if options.wide and "value" not in roles:
        return asset_columns(table, [_column(table, i) for i in free if header[i]])
    if flagged := _flagged_columns(table, options, roles):
        return flagged
    columns = [_column(table, i) for i in free if header[i] and _may_hold_electricity(table, i)]
    if "export" in options.column:
        columns = [c for c in columns if flow_of(phrase(header[c.index])) not in FED_IN]
    if not columns:
        _refuse_other_commodities([header[i] for i in free])
        raise missing_column(header, "value", "of electricity, such as kwh, kw or register_kwh")
    if "asset_id" not in roles and "export" not in roles:
        meters = columns if options.unit else [c for c in columns if c.unit] or columns
        meters = [column for column in meters if not is_derived(header[column.index])]
        names = [header[column.index] for column in meters]
        if len(names) > 1 and all(map(names_an_asset, names)) and not may_be_channels(names):
            if options.asset is None:
                return asset_columns(table, meters)
            raise InvalidInputError(
                f"--asset names one asset, but it has the columns {listing(names)}; choose one "
                "with --column value=NAME, or net them with --sum NAME and --subtract NAME"
            )
    unit = flagged_unit(Kind.READINGS, options)
    chosen = net_columns(table, columns, unit, may_be_wide="asset_id" not in roles)
    return _less_export(table, chosen, roles)


def _column(table: Table, index: int) -> ValueColumn:
    return ValueColumn(index, header_unit(table.header[index], Kind.READINGS))


def _flagged_columns(
    table: Table, options: ReadOptions, roles: dict[str, int]
) -> list[ValueColumn]:
    """Those that flags name. A name that says feed-in still counts against the others."""
    added = [column_named(table.header, name, "--sum") for name in options.sum]
    added += [roles["value"]] if "value" in roles else []
    labels_only = "channel" in roles
    less = [
        column_named(table.header, n, "--subtract") for n in options.subtract if not labels_only
    ]
    if len({*added, *less}) < len(added) + len(less):
        raise InvalidInputError("--sum, --subtract and --column value name one column twice")
    _refuse_other_commodities([table.header[i] for i in added + less])
    if less and not added:
        raise InvalidInputError("--subtract needs the columns to subtract from; add --sum NAME")
    columns = [
        replace(_column(table, i), channel=Channel.named(phrase(table.header[i]))) for i in added
    ] + [replace(_column(table, i), channel=Channel(is_fed_in=True)) for i in less]
    return columns and _less_export(table, columns, roles)


def _refuse_other_commodities(names: list[str]) -> None:
    if others := [n for n in names if phrase(n).is_plainly(Meaning.GAS, Meaning.TEMPERATURE)]:
        raise InvalidInputError(f"column {listing(others[:1])} holds no electricity")


def _less_export(
    table: Table, columns: list[ValueColumn], roles: dict[str, int]
) -> list[ValueColumn]:
    """With the column of `--column export=NAME`."""
    if "export" in roles:
        columns = [*columns, replace(_column(table, roles["export"]), channel=Channel(True))]
    shared = next((column.unit for column in columns if column.unit), None)
    return [replace(column, unit=column.unit or shared) for column in columns]


def _may_hold_electricity(table: Table, column: int) -> bool:
    title = table.header[column]
    name, unit = phrase(title), header_unit(title, Kind.READINGS)
    is_power = name.has(Meaning.POWER) or bool(unit and unit.measure is Measure.POWER)
    is_extreme = name.is_plainly(Meaning.EXTREME) and (is_power or not name.has(Meaning.TARIFF))
    if is_extreme or name.is_plainly(Meaning.GAS, *_OTHER_QUANTITIES):
        return False
    if unit:
        return True  # "Spot welder (kW)" is no price.
    if name.has(*_OTHER_QUANTITIES) or name.is_plainly(Meaning.MAYBE_NOT_ENERGY):
        return name.meanings == {Meaning.MAYBE_NOT_ENERGY, Meaning.POWER}  # "Current power"
    is_other_unit = bool(split_unit(title)[1]) and not title.endswith((" W", " C", " F", " K"))
    if is_other_unit or currencies_in(title) or "%" in title or _counts_rows(table, column):
        return False
    content, is_amount = content_of(table, column), name.has(*_AMOUNTS) or bool(flow_of(name))
    if name.is_plainly(*_ABOUT_THE_ROW, Meaning.POINT) and not is_amount:
        return content is Content.NUMBERS and len(name.marks) > 1 and _has_fractions(table, column)
    return content is Content.NUMBERS or (content is Content.NOTHING and is_amount)


def _has_fractions(table: Table, column: int) -> bool:
    return bool((rough_numbers(texts_in(table, column)) % 1 > 0).any())


def _counts_rows(table: Table, column: int) -> bool:
    """As the index does that a data frame was saved with."""
    if table.header[column].lower() not in ("index", "row", "#", "no", "unnamed: 0"):
        return False
    cells = texts_in(table, column)
    return all(map(str.isdigit, cells)) and bool((np.diff(rough_numbers(cells)) == 1).all())
