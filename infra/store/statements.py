"""SQL that SQLite and PostgreSQL spell differently, and the tables' shared metadata."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import sqlalchemy as sa
from sqlalchemy.dialects import postgresql, sqlite

metadata = sa.MetaData()

KEYS_PER_QUERY = 500
"""A choice, below the 999 parameters that older SQLite allows a statement."""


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


def upsert_fleet(
    connection: sa.Connection, table: sa.Table, rows: Sequence[Mapping[str, Any]]
) -> None:
    """As `upsert`, for many rows with distinct keys, and columns of plain types.

    PostgreSQL gets one statement with an array for each column, in place of one for each row.
    """
    if connection.dialect.name == "sqlite" or not rows:
        upsert(connection, table, rows)
        return
    quoted = {name: connection.dialect.identifier_preparer.quote(name) for name in rows[0]}
    types = (table.c[name].type.compile(connection.dialect) for name in quoted)
    columns = [[row[name] for row in rows] for name in quoted]
    # Bytes go in binary, as text would double them. A list of only NULLs has no binary form.
    marks = ("%b" if any(isinstance(v, bytes) for v in column) else "%t" for column in columns)
    arrays = ", ".join(f"{mark}::{kind}[]" for mark, kind in zip(marks, types, strict=True))
    keys = [quoted[column.name] for column in table.primary_key.c]
    changes = ", ".join(f"{name} = excluded.{name}" for name in quoted.values() if name not in keys)
    connection.exec_driver_sql(
        f"INSERT INTO {table.name} ({', '.join(quoted.values())}) SELECT * FROM unnest({arrays})"
        f" ON CONFLICT ({', '.join(keys)}) DO UPDATE SET {changes}",
        tuple(columns),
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
    query = query.where(column.in_(sa.bindparam("keys", expanding=True)))
    for begin in range(0, len(keys), KEYS_PER_QUERY):
        chunk = list(keys[begin : begin + KEYS_PER_QUERY])
        yield from connection.execute(query, {"keys": chunk}).all()


def _insert(connection: sa.Connection, table: sa.Table) -> sqlite.Insert | postgresql.Insert:
    return sqlite.insert(table) if connection.dialect.name == "sqlite" else postgresql.insert(table)
