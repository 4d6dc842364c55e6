"""Series are stored as one array per key and UTC day, where a day is a count from 1970."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import sqlalchemy as sa

from flexcast.infra.store.statements import select_in


def days_over(steps: range, steps_per_day: int) -> range:
    """The days that hold a span of periods or cells."""
    return range(steps.start // steps_per_day, -(-steps.stop // steps_per_day))


def within(steps: range, steps_per_day: int) -> slice:
    """Where a span lies in an array of the whole days that hold it."""
    begin = steps.start % steps_per_day
    return slice(begin, begin + len(steps))


def select_days(
    connection: sa.Connection,
    query: sa.Select[*tuple[Any, ...]],
    key: sa.Column[Any],
    wanted: Mapping[str, range],
) -> Iterator[Any]:
    """Each key's rows for its own days. Keys that want the same days share a query."""
    keys_by_days = defaultdict(list)
    for name, days in wanted.items():
        keys_by_days[days].append(name)
    for days, keys in keys_by_days.items():
        if days:
            bounded = query.where(key.table.c.day.between(days[0], days[-1]))
            yield from select_in(connection, bounded, key, keys)
