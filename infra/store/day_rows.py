"""Series are stored as one array per key and UTC day, where a day is a count from 1970."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

import numpy as np
import sqlalchemy as sa
from numpy.typing import NDArray
from sqlalchemy.dialects.postgresql import aggregate_order_by

from flexcast.infra.store.statements import KEYS_PER_QUERY, select_in

FEW_DAYS = 3
"""A row costs more than its bytes, so for more days than these the database joins them."""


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


def load_joined(
    connection: sa.Connection,
    key: sa.Column[Any],
    wanted: Mapping[str, range],
    blanks: Mapping[str, bytes],
    *conditions: sa.ColumnElement[bool],
) -> dict[str, list[bytearray]]:
    """Each key's days end to end, a buffer for each column, with blanks for what is not stored."""
    is_long = sum(map(len, wanted.values())) > FEW_DAYS * len(wanted)
    joined = {}
    if is_long and connection.dialect.name != "sqlite":
        joined = dict(_join_in_postgres(connection, key, wanted, blanks, conditions))
    rest = {name: span for name, span in wanted.items() if name not in joined}
    return joined | _join_rows(connection, key, rest, blanks, conditions)


def fill_tables(
    connection: sa.Connection,
    key: sa.Column[Any],
    names: Sequence[str],
    days: range,
    tables: Mapping[str, NDArray[Any]],
    *conditions: sa.ColumnElement[bool],
) -> None:
    """Write what is stored of each column into its array, of shape (names, days, a day's steps)."""
    stored = key.table.c
    query = sa.select(key, stored.day, *(stored[column] for column in tables)).where(*conditions)
    rows = select_days(connection, query, key, dict.fromkeys(names, days))
    place = {name: number for number, name in enumerate(names)}
    while some := list(islice(rows, KEYS_PER_QUERY)):
        keys, their_days, *columns = zip(*some, strict=True)
        at = [place[name] for name in keys], np.array(their_days) - days.start
        for table, blobs in zip(tables.values(), columns, strict=True):
            table[at] = np.frombuffer(b"".join(blobs), table.dtype).reshape(len(some), -1)


def _join_in_postgres(
    connection: sa.Connection,
    key: sa.Column[Any],
    wanted: Mapping[str, range],
    blanks: Mapping[str, bytes],
    conditions: Sequence[sa.ColumnElement[bool]],
) -> Iterator[tuple[str, list[bytearray]]]:
    """For the keys whose stored days have no gap between them."""
    day, in_order = key.table.c.day, aggregate_order_by(sa.literal(b""), key.table.c.day)
    columns = (
        sa.func.string_agg(sa.func.coalesce(key.table.c[name], blank), in_order)
        for name, blank in blanks.items()
    )
    query = sa.select(key, sa.func.min(day), sa.func.max(day), sa.func.count(), *columns)
    rows = select_days(connection, query.where(*conditions).group_by(key), key, wanted)
    for name, first, last, count, *buffers in rows:
        if count == last + 1 - first:
            before, after = first - wanted[name].start, wanted[name].stop - 1 - last
            parts = zip(blanks.values(), buffers, strict=True)
            yield name, [bytearray().join((none * before, b, none * after)) for none, b in parts]


def _join_rows(
    connection: sa.Connection,
    key: sa.Column[Any],
    wanted: Mapping[str, range],
    blanks: Mapping[str, bytes],
    conditions: Sequence[sa.ColumnElement[bool]],
) -> dict[str, list[bytearray]]:
    table, blank = key.table, tuple(blanks.values())
    stored = {name: [blank] * len(span) for name, span in wanted.items()}
    query = sa.select(key, table.c.day, *(table.c[name] for name in blanks)).where(*conditions)
    for row in select_days(connection, query, key, wanted):
        stored[row[0]][row[1] - wanted[row[0]].start] = row[2:]
    return {
        name: [bytearray().join([row[n] or none for row in rows]) for n, none in enumerate(blank)]
        for name, rows in stored.items()
    }
