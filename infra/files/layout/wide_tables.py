"""Tables with a column for each asset, which is the reading of last resort."""

import re
from collections.abc import Sequence
from dataclasses import replace

from flexcast.infra.files.cells.columns import TOTAL
from flexcast.infra.files.cells.lexicon import Meaning
from flexcast.infra.files.cells.meanings import phrase
from flexcast.infra.files.cells.units import split_unit
from flexcast.infra.files.layout.value_column import FED_IN, ValueColumn, flow_of, is_part
from flexcast.infra.files.table import Table, quote
from flexcast.models.errors import InvalidInputError

NAMES_COMPARED = 200
"""Each with each. A choice: no meter has more channels."""
_AMOUNTS = (Meaning.ENERGY, Meaning.POWER)
_ROW_NUMBERS = re.compile(r"Unnamed: \d+")
_UNIT_SUFFIX = re.compile(r"\s*[(\[][^()\[\]]*[)\]]$|[\s_-]+(?:register[\s_])?[km]?wh?$", re.I)
_OF_AN_ASSET = {Meaning.METER, Meaning.READING, Meaning.POINT, Meaning.ID, Meaning.STORAGE}


def is_derived(name: str) -> bool:
    """A column of sums, or of the row numbers that pandas writes, is no meter."""
    return bool(TOTAL.fullmatch(" ".join(split_unit(name)[0])) or _ROW_NUMBERS.fullmatch(name))


def may_be_channels(names: Sequence[str]) -> bool:
    """Whether any of these could be a part or a direction of one meter, rather than an asset."""
    phrases = [phrase(name) for name in names]
    flows = {flow_of(name) for name in phrases}
    if flows & {*FED_IN, Meaning.BEHIND_METER} or any(name.has(Meaning.GAS) for name in phrases):
        return True
    first_of: dict[tuple[frozenset[str], frozenset[Meaning]], frozenset[Meaning]] = {}
    for name in phrases:
        stem = name.unknown, name.meanings & _OF_AN_ASSET - {Meaning.READING}
        if stem in first_of and (is_part(name) or name.meanings != first_of[stem]):
            return True
        first_of.setdefault(stem, name.meanings)
    # As in "pump energy" and "pump reverse energy".
    amounts = {name.unknown for name in phrases[:NAMES_COMPARED] if name.has(*_AMOUNTS)}
    return any(one < other for one in amounts for other in amounts)


def names_an_asset(name: str) -> bool:
    """Whether it says more than which quantity it is, as "Hall" and "Meter 2" do."""
    said = phrase(name)
    if said.has(Meaning.METER, Meaning.POINT, Meaning.ID):
        return bool(said.unknown or said.marks)
    return bool(said.unknown or (said.marks and not said.meanings) or said.has(Meaning.STORAGE))


def asset_columns(table: Table, meters: list[ValueColumn]) -> list[ValueColumn]:
    """An asset's id is its column's name, without the unit."""
    columns: dict[str, ValueColumn] = {}
    for meter in meters:
        name = table.header[meter.index]
        key = _UNIT_SUFFIX.sub("", name) if meter.unit else name
        if key in columns:
            raise InvalidInputError(f"two columns are for the asset {quote(key)}")
        columns[key] = replace(meter, key=key)
    return list(columns.values())
