"""SQL that SQLite and PostgreSQL spell differently, and the tables' shared metadata."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import sqlalchemy as sa
from sqlalchemy.dialects import postgresql, sqlite

metadata = sa.MetaData()

KEYS_PER_QUERY = 500
"""A choice, below the 999 parameters that older SQLite allows a statement."""
IN_BINARY = "flexcast_in_binary"
"""An execution option. PostgreSQL would send arrays of bytes as text, which is twice as long."""


def upsert(connection: sa.Connection, table: sa.Table, rows: Sequence[Mapping[str, Any]]) -> None:
    """Insert rows, or overwrite the given columns of those whose primary key is taken."""
    if rows:
        insert = _insert(connection, table)
        values = {
            name: insert.excluded[name] for name in rows[0] if name not in table.primary_key.c
        }
        connection.execute(
            insert.on_conflict_do_update(index_elements=table.primary_key.c, set_=values), rows
        )


def insert_new(
    connection: sa.Connection, table: sa.Table, rows: Sequence[Mapping[str, Any]]
) -> set[tuple[Any, ...]]:
    """Insert the rows whose primary key is free, and return those keys."""
    if not rows:
        return set()
    insert = _insert(connection, table).on_conflict_do_nothing().returning(*table.primary_key.c)
    return {tuple(row) for row in connection.execute(insert, rows)}


def select_in(
    connection: sa.Connection,
    query: sa.Select[*tuple[Any, ...]],
    column: sa.Column[Any],
    keys: Sequence[Any],
) -> Iterator[Any]:
    """The query's rows whose `column` is among any number of keys."""
    if connection.dialect.name == "sqlite":
        query = query.where(column.in_(sa.bindparam("keys", expanding=True)))
    else:
        query = query.where(column == sa.any_(sa.bindparam("keys", type_=sa.ARRAY(column.type))))
    for begin in range(0, len(keys), KEYS_PER_QUERY):
        chunk = list(keys[begin : begin + KEYS_PER_QUERY])
        yield from connection.execute(
            query, {"keys": chunk}, execution_options={IN_BINARY: True}
        ).all()


def _insert(connection: sa.Connection, table: sa.Table) -> sqlite.Insert | postgresql.Insert:
    return sqlite.insert(table) if connection.dialect.name == "sqlite" else postgresql.insert(table)
