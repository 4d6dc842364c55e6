"""Topics in one SQLite file, for a project without a broker.

Each topic has one partition. A row holds a compressed chunk of messages, since a row per message
would be ten times slower. Any number of processes may publish and read at once.
"""

import sqlite3
import tempfile
import threading
import time
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import msgspec

from flexcast.infra.disk import with_disk_space
from flexcast.infra.settings.topics import TopicOptions
from flexcast.infra.topics.log import (
    ENOUGH_BYTES,
    INPUT_TOPICS,
    Appended,
    Batch,
    Message,
    Partition,
    checked_size,
    warn_of_expiry,
)
from flexcast.models.errors import InvalidInputError, UnavailableError

CHUNK_BYTES = 256_000
"""A choice: enough to compress well, and little to unpack for a read of one message."""
SPOOL_MEMORY_BYTES = 16_000_000
"""A choice: a larger publish waits in a temporary file."""
LOCK_WAIT_S = 60.0
"""A choice: far longer than the largest publish holds the file."""

_SCHEMA = """
CREATE TABLE IF NOT EXISTS topics (name TEXT PRIMARY KEY, end_offset INTEGER NOT NULL);
CREATE TABLE IF NOT EXISTS chunks (
    topic TEXT NOT NULL,
    end_offset INTEGER NOT NULL,
    received INTEGER NOT NULL,
    messages BLOB NOT NULL,
    PRIMARY KEY (topic, end_offset)
);
CREATE INDEX IF NOT EXISTS chunks_by_age ON chunks (received);
"""
_COLUMNS = msgspec.msgpack.Decoder(tuple[list[bytes | None], list[bytes | None]])


class SqliteLog:
    """A `Log` on which a publish is all or nothing. Threads may share it."""

    def __init__(
        self, path: Path, options: TopicOptions, clock: Callable[[], float] = time.time
    ) -> None:
        self._path = path
        self._options = options
        self._clock = clock
        self._lock = threading.RLock()
        self._connection: sqlite3.Connection | None = None

    def create_topics(self) -> None:
        with self._database():
            pass  # Opening the file makes its tables, and a topic needs nothing more.

    def publish(self, topic: str, messages: Iterable[Message]) -> int:
        return self.append(topic, messages).count

    def append(self, topic: str, messages: Iterable[Message]) -> Appended:
        # Spooling first keeps other writers from waiting on a slow source of messages.
        with tempfile.SpooledTemporaryFile(SPOOL_MEMORY_BYTES) as spool:
            sizes = [(count, spool.write(chunk)) for count, chunk in _chunks(topic, messages)]
            spool.seek(0)
            if not sizes:
                return Appended(0, {})
            span = self._insert(topic, ((count, spool.read(size)) for count, size in sizes))
        return Appended(len(span), {(topic, 0): span})

    def partition_for(self, topic: str, key: bytes) -> Partition:
        return topic, 0

    def end_offsets(self, topics: Iterable[str]) -> dict[Partition, int]:
        with self._database() as database:
            ends = dict(database.execute("SELECT name, end_offset FROM topics"))
        return {(topic, 0): ends.get(self._options.full_name(topic), 0) for topic in topics}

    def read(self, topic: str, partition: int, offset: int, limit: int) -> Batch:
        if partition != 0:
            raise InvalidInputError(f"topic {topic} has no partition {partition}")
        offsets: list[int] = []
        keys: list[bytes | None] = []
        values: list[bytes | None] = []
        received: list[int] = []
        name, size = self._options.full_name(topic), 0
        with self._transaction("DEFERRED") as database:
            end = _end_offset(database, name)
            with closing(_chunks_after(database, name, offset)) as chunks:
                for chunk_end, chunk_received, chunk in chunks:
                    chunk_keys, chunk_values = _COLUMNS.decode(zlib.decompress(chunk))
                    first = chunk_end - len(chunk_keys)
                    skip = max(offset - first, 0)
                    wanted = slice(skip, skip + limit - len(offsets))
                    offsets += range(first, chunk_end)[wanted]
                    keys += chunk_keys[wanted]
                    values += chunk_values[wanted]
                    received += [chunk_received] * (len(offsets) - len(received))
                    size += sum(len(value or b"") for value in chunk_values[wanted])
                    if len(offsets) == limit or size >= ENOUGH_BYTES:
                        break
        next_offset = offsets[-1] + 1 if offsets else max(offset, end)
        warn_of_expiry(topic, 0, range(offset, next_offset - len(offsets)))
        return Batch(topic, 0, offsets, keys, values, received, next_offset)

    def membership(self, group: str) -> "SoleMembership":
        name = f"{self._path.stem}.{zlib.crc32(group.encode()):08x}.lock"
        return SoleMembership(self._path.with_name(name))

    def close(self) -> None:
        with self._lock:
            if self._connection is not None:
                self._connection.close()
                self._connection = None

    def _insert(self, topic: str, chunks: Iterable[tuple[int, bytes]]) -> range:
        name = self._options.full_name(topic)
        with self._transaction("IMMEDIATE") as database:
            now = int(self._clock())
            expired = now - self._options.retention_days * 86_400
            database.execute("DELETE FROM chunks WHERE received < ?", (expired,))
            start = end = _end_offset(database, name)
            for count, chunk in chunks:
                end += count
                database.execute("INSERT INTO chunks VALUES (?, ?, ?, ?)", (name, end, now, chunk))
            database.execute("INSERT OR REPLACE INTO topics VALUES (?, ?)", (name, end))
        return range(start, end)

    @contextmanager
    def _transaction(self, mode: str) -> Iterator[sqlite3.Connection]:
        with self._database() as database, database:
            database.execute(f"BEGIN {mode}")
            yield database

    @contextmanager
    def _database(self) -> Iterator[sqlite3.Connection]:
        with self._lock:
            try:
                self._connection = self._connection or _connect(self._path)
                yield self._connection
            except sqlite3.OperationalError as error:
                cause = with_disk_space(str(error), self._path)
                raise UnavailableError(f"{self._path}: {cause}") from error
            except (sqlite3.DatabaseError, zlib.error) as error:
                raise InvalidInputError(f"{self._path} is damaged: {error}") from error


class SoleMembership:
    """Every partition for the first process, and none for the next until that one has gone.

    The lock is an open SQLite transaction, which every system releases when a process dies.
    """

    def __init__(self, path: Path) -> None:
        self._lock = sqlite3.connect(path, timeout=0, isolation_level=None, check_same_thread=False)

    def partitions(self) -> set[Partition]:
        if not self._lock.in_transaction:
            try:
                self._lock.execute("PRAGMA journal_mode = OFF")
                self._lock.execute("BEGIN IMMEDIATE")
            except sqlite3.OperationalError as error:
                if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                    raise
                return set()
        return {(topic, 0) for topic in INPUT_TOPICS}

    def close(self) -> None:
        self._lock.close()


def _connect(path: Path) -> sqlite3.Connection:
    database = sqlite3.connect(
        path, timeout=LOCK_WAIT_S, isolation_level=None, check_same_thread=False
    )
    database.execute("PRAGMA journal_mode = WAL")
    database.execute("PRAGMA synchronous = FULL")
    database.executescript(_SCHEMA)
    return database


def _end_offset(database: sqlite3.Connection, name: str) -> int:
    row = database.execute("SELECT end_offset FROM topics WHERE name = ?", (name,)).fetchone()
    return row[0] if row else 0


def _chunks_after(database: sqlite3.Connection, name: str, offset: int) -> sqlite3.Cursor:
    return database.execute(
        "SELECT end_offset, received, messages FROM chunks"
        " WHERE topic = ? AND end_offset > ? ORDER BY end_offset",
        (name, offset),
    )


def _chunks(topic: str, messages: Iterable[Message]) -> Iterator[tuple[int, bytes]]:
    """The messages as (count, compressed columns), about `CHUNK_BYTES` at a time."""
    pending: list[Message] = []
    size = 0
    for message in messages:
        pending.append(message)
        size += checked_size(topic, message) + 2
        if size >= CHUNK_BYTES:
            yield _packed(pending)
            pending, size = [], 0
    if pending:
        yield _packed(pending)


def _packed(messages: list[Message]) -> tuple[int, bytes]:
    columns = list(zip(*messages, strict=True))
    return len(messages), zlib.compress(msgspec.msgpack.encode(columns), level=1)
