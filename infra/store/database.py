"""Connections and transactions.

Each other module of this package owns one or two tables, and offers functions that take a
connection. The caller so decides what is committed together.
"""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

import sqlalchemy as sa

from flexcast.infra.disk import with_disk_space
from flexcast.infra.settings.toml import Settings
from flexcast.infra.store import schema_version
from flexcast.infra.store.statements import IN_BINARY
from flexcast.models.errors import InvalidInputError, UnavailableError

LOCK_WAIT_SECONDS = 120
"""A choice: a writer waits out another's long transaction, rather than fail."""
CONNECT_SECONDS = 10
"""A choice, so that a server that is away is soon reported."""


class Store:
    """Raises UnavailableError while the database cannot be reached."""

    def __init__(self, engine: sa.Engine) -> None:
        self.engine = engine

    @classmethod
    def open(cls, place: str | Path, settings: Settings, directory: Path) -> Self:
        """Open a URL or an SQLite file, and bring its schema up to date."""
        store = cls(_engine(_url(place, directory)))
        try:
            with store.read() as connection:
                current = schema_version.is_current(connection)
            if not current:
                with store.write() as connection:
                    schema_version.upgrade(connection, settings)
            with store.read() as connection:
                schema_version.check_identity(connection, settings)
        except BaseException:
            store.close()
            raise
        return store

    @contextmanager
    def read(self) -> Iterator[sa.Connection]:
        """One consistent view of the store, which blocks no writer."""
        with self._connect() as connection:
            if connection.dialect.name == "sqlite":
                connection.exec_driver_sql("BEGIN")
            else:
                connection.execution_options(isolation_level="REPEATABLE READ")
            yield connection

    @contextmanager
    def write(self) -> Iterator[sa.Connection]:
        """One transaction: committed if the block ends, undone if it raises."""
        with self._connect() as connection:
            if connection.dialect.name == "sqlite":
                # SQLite fails at once, and does not wait, if a reader later asks for this lock.
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield connection
            connection.commit()

    def close(self) -> None:
        self.engine.dispose()

    @contextmanager
    def _connect(self) -> Iterator[sa.Connection]:
        try:
            with self.engine.connect() as connection:
                yield connection
        except sa.exc.DBAPIError as error:
            place, cause = _without_secrets(self.engine.url), str(error.orig).partition("\n")[0]
            if self.engine.dialect.name == "sqlite":
                cause = with_disk_space(cause, Path(str(self.engine.url.database)))
            if isinstance(error, sa.exc.OperationalError) or error.connection_invalidated:
                raise UnavailableError(f"the database {place} cannot be used: {cause}") from error
            if type(error.orig) is sqlite3.DatabaseError:
                raise InvalidInputError(f"{place}: {cause}; restore it from a backup") from error
            raise


def _url(place: str | Path, directory: Path) -> sa.URL:
    if isinstance(place, Path):
        return sa.URL.create("sqlite", database=str(place))
    try:
        url = sa.make_url(place)
    except (sa.exc.ArgumentError, ValueError):
        raise InvalidInputError(
            "database is not a URL such as postgresql://USER@HOST:PORT/NAME or sqlite:///FILE"
        ) from None
    if url.get_backend_name() in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() == "sqlite" and url.database not in (None, "", ":memory:"):
        return url.set(drivername="sqlite", database=str(directory / str(url.database)))
    raise InvalidInputError(
        f"database {_without_secrets(url)} is neither PostgreSQL nor an SQLite file"
    )


def _without_secrets(url: sa.URL) -> str:
    return url.set(query={}).render_as_string(hide_password=True)


def _engine(url: sa.URL) -> sa.Engine:
    if url.drivername != "sqlite":
        return _postgres_engine(url)
    # With no isolation level the driver begins no transaction of its own: `Store` does.
    options = {"timeout": LOCK_WAIT_SECONDS, "isolation_level": None}
    engine = sa.create_engine(url, connect_args=options)

    @sa.event.listens_for(engine, "connect")
    def let_readers_run_beside_the_writer(connection: sqlite3.Connection, _: Any) -> None:
        connection.execute("PRAGMA journal_mode = WAL")

    return engine


def _postgres_engine(url: sa.URL) -> sa.Engine:
    from psycopg.pq import Format  # Slow to load, and most projects are on SQLite.

    timeout = {"connect_timeout": CONNECT_SECONDS}
    engine = sa.create_engine(url, pool_pre_ping=True, connect_args=timeout)

    @sa.event.listens_for(engine, "before_cursor_execute", named=True)
    def choose_the_format(cursor: Any, context: Any, **_: Any) -> None:
        if context.execution_options.get(IN_BINARY):
            cursor.format = Format.BINARY

    return engine
