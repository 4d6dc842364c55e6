"""The unit of a column of values: from --unit, its rows, its name or the table's title."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from flexcast.infra.files.cells.lexicon import Meaning
from flexcast.infra.files.cells.meanings import folded, phrase
from flexcast.infra.files.cells.numbers import rough_numbers
from flexcast.infra.files.cells.units import (
    Measure,
    Unit,
    currencies_in,
    parse_unit,
    split_unit,
    words,
)
from flexcast.infra.files.layout.value_column import ValueColumn
from flexcast.infra.files.limits import MAX_COLUMN_NAME
from flexcast.infra.files.read_options import ReadOptions
from flexcast.infra.files.table import Table, quote
from flexcast.infra.records import Kind
from flexcast.models.errors import InvalidInputError

FAR_ABOVE_STEPS = 50
"""A choice: use does not rise by under 2% at every step, while a total does after two days."""
_MEASURES = {
    Kind.READINGS: (Measure.ENERGY, Measure.REGISTER, Measure.POWER),
    Kind.TRADES: (Measure.ENERGY, Measure.POWER),
    Kind.WEATHER: (Measure.TEMPERATURE,),
}
_HINTS = {
    Kind.READINGS: "--unit kWh if each value is its interval's energy "
    "(other units are Wh, kW, W and register-kWh)",
    Kind.TRADES: "--unit kWh, --unit MWh or --unit MW",
    Kind.WEATHER: "--unit C or --unit F",
}
_QUANTITIES = (Meaning.POWER, Meaning.USE, Meaning.IMPORT, Meaning.EXPORT, Meaning.PRODUCTION)


def measures_of(kind: Kind) -> tuple[Measure, ...]:
    """Best first."""
    return _MEASURES.get(kind, (Measure.PRICE,))


def unit_for(kind: Kind, text: str) -> Unit:
    unit = parse_unit(text)
    if unit is None or unit.measure not in measures_of(kind):
        raise ValueError(f"is not a unit of {kind}; use {_hint(kind)}")
    return unit


def flagged_unit(kind: Kind, options: ReadOptions) -> Unit | None:
    try:
        return unit_for(kind, options.unit) if options.unit else None
    except ValueError as error:
        raise InvalidInputError(f"--unit: {quote(options.unit or '')} {error}") from None


def header_unit(name: str, kind: Kind) -> Unit | None:
    unit = split_unit(name)[1]
    if name.endswith(" W") and not phrase(name).is_plainly(*_QUANTITIES, Meaning.PHASE):
        return None  # "Building W" is not in watts.
    return as_named(unit, name) if unit and unit.measure in measures_of(kind) else None


def as_named(unit: Unit, name: str) -> Unit:
    """Energy under a register's name is a running total."""
    is_total = unit.measure is Measure.ENERGY and phrase(name).has(Meaning.REGISTER)
    return replace(unit, measure=Measure.REGISTER) if is_total else unit


def with_unit(
    column: ValueColumn, table: Table, kind: Kind, options: ReadOptions, rows_have_units: bool
) -> ValueColumn:
    """The unit is that of --unit, else each row's, else the header's, else the title's."""
    name, unit = table.header[column.index], column.unit
    if options.unit and not (column.key and unit):  # A wide table's columns keep their own.
        unit = flagged_unit(kind, options)
    elif rows_have_units:
        return replace(column, unit=None)
    elif unit is None and (titled := _title_unit(table, kind)):
        unit = as_named(titled, name)
    if unit is None:
        hint = _readings_hint(table, column.index) if kind is Kind.READINGS else _hint(kind)
        raise InvalidInputError(
            f"the unit of column {quote(name)} is ambiguous; give it with {hint}"
        )
    if unit.measure is Measure.PRICE:
        currencies = currencies_in(name) or unit.currencies or _title_currency(table)
        unit = replace(unit, currencies=currencies)
    return replace(column, unit=unit)


def titles_of(table: Table) -> str:
    return " ".join(cell for row in table.preamble for cell in row)


def _hint(kind: Kind) -> str:
    return _HINTS.get(kind, "--unit EUR/MWh, --unit DKK/kWh, --unit ct/kWh or the like")


def _readings_hint(table: Table, column: int) -> str:
    name, values = phrase(table.header[column]), rough_numbers(table.sample.cells(column))
    values = values[~np.isnan(values)]
    steps = np.diff(values)[np.diff(values) != 0]
    is_steady = len(steps) and abs(np.sign(steps).mean()) > 0.9
    is_far_above = is_steady and np.median(values) > FAR_ABOVE_STEPS * np.median(np.abs(steps))
    if is_far_above or name.has(Meaning.REGISTER):
        return "--unit register-kWh, as it looks like a running total (register-Wh is for Wh)"
    if name.has(Meaning.POWER) and not name.has(Meaning.ENERGY):
        return "--unit kW if it is mean power in kW (other units are W and MW)"
    return _hint(Kind.READINGS)


def _title_currency(table: Table) -> tuple[str, ...]:
    """Only a code in capitals counts, since a title is free text."""
    return currencies_in(" ".join(re.findall(r"\b[A-Z]{3}\b", titles_of(table))))


def _title_unit(table: Table, kind: Kind) -> Unit | None:
    """The unit in a row such as "Unit: kWh" above the header, under such a label, or alone."""
    for row in table.preamble:
        label, *rest = words(" ".join(row)) or [""]
        if label in ("unit", "units"):
            return header_unit("value " + " ".join(rest), kind)
    for labels, row in pairwise(table.preamble):
        for label, cell in zip(labels, row, strict=False):
            if folded(label.strip()) in ("unit", "unite") and (stated := parse_unit(cell)):
                return stated if stated.measure in measures_of(kind) else None
    cells = (cell for row in table.preamble for cell in row if len(cell.strip()) > 1)
    # A title's "EUR/MWh" can be nothing else, while its "kWh" may be that of a sum.
    is_priced = measures_of(kind) == (Measure.PRICE,)
    found = (
        split_unit(cell[:MAX_COLUMN_NAME])[1] if is_priced else parse_unit(cell) for cell in cells
    )
    units = {unit for unit in found if unit and unit.measure in measures_of(kind)}
    return units.pop() if len(units) == 1 else None
