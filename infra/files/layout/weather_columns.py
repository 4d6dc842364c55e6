"""The columns of weather, and of the grid's conditions: one for each variable.

A weather variable's own name, such as `wind_m_per_s`, gives its word and its unit. So a new one
is read under that name at once, and under others once the table of words has its first word.
"""

from flexcast.infra.files.cells.columns import bare_name, missing_column
from flexcast.infra.files.cells.lexicon import Meaning
from flexcast.infra.files.cells.meanings import phrase
from flexcast.infra.files.cells.samples import Content, content_of
from flexcast.infra.files.cells.units import Measure, Unit, split_unit, words
from flexcast.infra.files.layout.column_units import with_unit
from flexcast.infra.files.layout.value_column import ValueColumn
from flexcast.infra.files.read_options import ReadOptions
from flexcast.infra.files.table import Table, listing, quote
from flexcast.infra.records import GRID_QUANTITIES, Kind
from flexcast.models.errors import InvalidInputError
from flexcast.models.weather import TEMPERATURE, VARIABLES

_TEMPERATURE_NAMES = ("", "temperature", "temp", "temperature2m", "airtemperature", "value")
_NOT_THE_VARIABLE = (Meaning.NOT_OPEN_AIR, Meaning.EXTREME, Meaning.QUALITY)


def weather_columns(
    table: Table, options: ReadOptions, roles: dict[str, int], free: list[int]
) -> list[ValueColumn]:
    """The temperature must be plain. Another variable is left unread if it is not."""
    columns = [
        column
        for variable in VARIABLES
        if variable != TEMPERATURE and (column := _optional(table, variable, options, roles, free))
    ]
    rest = [i for i in free if table.header[i] and i not in {c.index for c in columns}]
    index = roles.get("value", roles.get(TEMPERATURE))
    if index is None and TEMPERATURE not in options.column:
        index = _temperature(table, rest, is_lone=bool(options.unit) and not columns)
    if index is not None:
        unit = _unit_of(table.header[index], TEMPERATURE)
        column = ValueColumn(index, unit, quantity=TEMPERATURE)
        columns.insert(
            0, with_unit(column, table, Kind.WEATHER, options, "unit" in roles and not columns)
        )
    elif not columns:
        raise missing_column(table.header, "value", TEMPERATURE)
    return columns


def grid_columns(table: Table, free: list[int]) -> list[ValueColumn]:
    columns = [
        ValueColumn(i, Unit(quantity, Measure.OTHER), quantity=quantity)
        for quantity in GRID_QUANTITIES
        for i in free
        if words(table.header[i]) == words(quantity)
    ]
    if not columns:
        raise InvalidInputError(f"the header has none of the columns {', '.join(GRID_QUANTITIES)}")
    return columns


def _unit_of(name: str, variable: str) -> Unit | None:
    """The unit in a column's name, if the variable can have it."""
    own, unit = split_unit(variable)[1] or Unit(variable, Measure.OTHER), split_unit(name)[1]
    if words(name) == words(variable):
        return own
    return unit if unit and unit.measure is own.measure else None


def _optional(
    table: Table, variable: str, options: ReadOptions, roles: dict[str, int], free: list[int]
) -> ValueColumn | None:
    header, word = table.header, words(variable)[0]
    if variable in roles:
        unit = _unit_of(header[roles[variable]], variable) or _unit_of(variable, variable)
        stated = split_unit(header[roles[variable]])[1]
        if stated and stated != unit:
            raise InvalidInputError(f"column {quote(header[roles[variable]])} is no {variable}")
        return ValueColumn(roles[variable], unit, quantity=variable)
    found = [i for i in free if words(header[i]) == words(variable)] or [
        i
        for i in free
        if word in phrase(header[i]).meanings
        and not phrase(header[i]).has(*_NOT_THE_VARIABLE)
        and _unit_of(header[i], variable)
    ]
    if len(found) != 1 or variable in options.column:
        return None
    return ValueColumn(found[0], _unit_of(header[found[0]], variable), quantity=variable)


def _temperature(table: Table, free: list[int], is_lone: bool) -> int | None:
    header = table.header
    likely = [
        i
        for i in free
        if not phrase(header[i]).has(*_NOT_THE_VARIABLE)
        and (_unit_of(header[i], TEMPERATURE) or not split_unit(header[i])[1])
    ]
    stated = [i for i in likely if _unit_of(header[i], TEMPERATURE)]
    exact = [i for i in likely if bare_name(header[i]) in _TEMPERATURE_NAMES]
    named = [i for i in likely if phrase(header[i]).has(Meaning.TEMPERATURE)]
    plain = [i for i in named if phrase(header[i]).meanings == {Meaning.TEMPERATURE}]
    plain = [i for i in plain if not phrase(header[i]).unknown]
    numeric = [i for i in likely if is_lone and content_of(table, i) is Content.NUMBERS]
    found = exact or plain or stated or named or (numeric if len(numeric) == 1 else [])
    found = [i for i in found if i in stated] or found
    if len(found) > 1:
        raise InvalidInputError(
            f"the columns {listing([header[i] for i in found])} could each hold the temperature; "
            "choose one with --column value=NAME"
        )
    return found[0] if found else None
