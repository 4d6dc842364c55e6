"""A table with a day to a row, and a column for each time of day."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from flexcast.infra.files.cells.samples import Content, content_of
from flexcast.infra.files.cells.units import split_unit
from flexcast.infra.files.reshaping.numbered_periods import PERIODS_PER_HOUR
from flexcast.infra.files.table import Row, Table, cell_at

FEWEST_TIMES = 3
"""A choice: fewer columns named like times are more likely a start and an end."""
_UNIT = r"(?: ?[(\[]?[km]?wh?[)\]]?)?"
_CLOCK = r"\d\d?[:.h]\d\d(?::\d\d)?(?: ?[ap]m)?"
_TIME = re.compile(rf"({_CLOCK}(?: ?[-–] ?{_CLOCK})?|\d\d?[-–]\d\d?){_UNIT}", re.I)
_NUMBER = re.compile(
    rf"(?:h|he|hr|hour|hora|ora|stunde|uur|p|period|q|hh)?[ _-]?(\d{{1,3}}){_UNIT}", re.I
)


def one_time_to_a_row(table: Table) -> Table | None:
    """The same values, in new first columns for the time and the value. None for other tables."""
    slots, name = _matches(_TIME, table.header), "time"
    if len(slots) < FEWEST_TIMES:
        slots, name = _matches(_NUMBER, table.header), "period"
        if not _count_a_day([int(number) for number in slots.values()]):
            return None
    kept = [i for i in range(len(table.header)) if i not in slots]
    contents = {content_of(table, column) for column in kept}
    if name == "period" and (Content.DATES not in contents or Content.MOMENTS in contents):
        return None
    unit = split_unit(table.header[min(slots)])[1]

    def rows() -> Iterator[Row]:
        for number, row in table.rows():
            rest = [cell_at(row, column) for column in kept]
            for column, slot in slots.items():
                # An empty 25th hour, or 24th in spring, is no hour of its day.
                if name == "time" or cell_at(row, column):
                    yield number, [slot, row[column] if column < len(row) else "", *rest]

    value = f"value ({unit.name})" if unit else "value"
    return replace(table, header=[name, value, *(table.header[i] for i in kept)], rows=rows)


def _matches(pattern: re.Pattern[str], header: Sequence[str]) -> dict[int, str]:
    return {i: found[1] for i, name in enumerate(header) if (found := pattern.fullmatch(name))}


def _count_a_day(numbers: list[int]) -> bool:
    runs_on = numbers in (list(range(len(numbers))), list(range(1, len(numbers) + 1)))
    return runs_on and any(len(numbers) in (24 * n, 25 * n) for n in PERIODS_PER_HOUR)
