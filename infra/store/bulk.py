"""Writes of many rows at once, with distinct keys, and values of one plain type in each column.

PostgreSQL gets one statement with an array for each column, which takes a fraction of the time of
one statement for each row. SQLite is as quick row by row.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import sqlalchemy as sa

from flexcast.infra.store import statements

Rows: TypeAlias = Sequence[Mapping[str, Any]]

ROWS_PER_STATEMENT = 2000
"""A choice that bounds a statement to some tens of MB."""


def insert(connection: sa.Connection, table: sa.Table, rows: Rows) -> None:
    """In their order."""
    if _takes_arrays(connection, rows):
        _execute(connection, table, rows, _insertion(table, rows))
    elif rows:
        connection.execute(table.insert(), rows)


def insert_new(connection: sa.Connection, table: sa.Table, rows: Rows) -> set[tuple[Any, ...]]:
    """Insert the rows whose primary key is free, and return those keys."""
    if not _takes_arrays(connection, rows):
        return statements.insert_new(connection, table, rows)
    statement = f"{_insertion(table, rows)} ON CONFLICT DO NOTHING RETURNING {_list(_keys(table))}"
    return {tuple(row) for part in _execute(connection, table, rows, statement) for row in part}


def upsert(connection: sa.Connection, table: sa.Table, rows: Rows) -> None:
    """Insert rows, or overwrite the given columns of those whose primary key is taken."""
    if not _takes_arrays(connection, rows):
        statements.upsert(connection, table, rows)
        return
    keys = _keys(table)
    changes = ", ".join(f'"{name}" = excluded."{name}"' for name in rows[0] if name not in keys)
    statement = f"{_insertion(table, rows)} ON CONFLICT ({_list(keys)}) DO UPDATE SET {changes}"
    _execute(connection, table, rows, statement)


def update(connection: sa.Connection, table: sa.Table, rows: Rows) -> None:
    """Overwrite the given columns of the rows that have these primary keys."""
    keys = _keys(table)
    if _takes_arrays(connection, rows):
        changes = ", ".join(f'"{name}" = given."{name}"' for name in rows[0] if name not in keys)
        statement = f"UPDATE {table.name} SET {changes} FROM {{given}} WHERE {_match(table, keys)}"
        _execute(connection, table, rows, statement)
    elif rows:
        connection.execute(table.update().where(*_bound(table, keys)), _renamed(rows, keys))


def delete(connection: sa.Connection, table: sa.Table, rows: Rows) -> int:
    """Delete the rows that equal one of these in the given columns, and count them."""
    if not rows:
        return 0
    names = list(rows[0])
    if _takes_arrays(connection, rows):
        statement = f"DELETE FROM {table.name} USING {{given}} WHERE {_match(table, names)}"
        return sum(part.rowcount for part in _execute(connection, table, rows, statement))
    deletion = table.delete().where(*_bound(table, names))
    return connection.execute(deletion, _renamed(rows, names)).rowcount


def _takes_arrays(connection: sa.Connection, rows: Rows) -> bool:
    return bool(rows) and connection.dialect.name != "sqlite"


def _execute(
    connection: sa.Connection, table: sa.Table, rows: Rows, statement: str
) -> list[sa.CursorResult[Any]]:
    """The statement names the rows as {given}."""
    parts = (rows[n : n + ROWS_PER_STATEMENT] for n in range(0, len(rows), ROWS_PER_STATEMENT))
    return [_execute_once(connection, table, part, statement) for part in parts]


def _execute_once(
    connection: sa.Connection, table: sa.Table, rows: Rows, statement: str
) -> sa.CursorResult[Any]:
    columns = {name: [row[name] for row in rows] for name in rows[0]}
    arrays = []
    for name, values in columns.items():
        # Binary is quicker and shorter than text, but a list of only NULLs has no binary form.
        mark = "%b" if any(value is not None for value in values) else "%t"
        arrays.append(f"{mark}::{table.c[name].type.compile(connection.dialect)}[]")
    given = f"unnest({', '.join(arrays)}) AS given({_list(columns)})"
    return connection.exec_driver_sql(statement.format(given=given), tuple(columns.values()))


def _insertion(table: sa.Table, rows: Rows) -> str:
    return f"INSERT INTO {table.name} ({_list(rows[0])}) SELECT * FROM {{given}}"


def _keys(table: sa.Table) -> list[str]:
    return [column.name for column in table.primary_key.c]


def _list(names: Iterable[str]) -> str:
    return ", ".join(f'"{name}"' for name in names)


def _match(table: sa.Table, names: Iterable[str]) -> str:
    return " AND ".join(f'{table.name}."{name}" = given."{name}"' for name in names)


def _bound(table: sa.Table, names: Iterable[str]) -> list[sa.ColumnElement[bool]]:
    return [table.c[name] == sa.bindparam(f"given_{name}") for name in names]


def _renamed(rows: Rows, names: Sequence[str]) -> Rows:
    """SQLAlchemy keeps the columns' own names for the values that an update sets."""
    return [{f"given_{n}" if n in names else n: value for n, value in row.items()} for row in rows]
