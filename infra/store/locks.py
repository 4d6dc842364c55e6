"""Locks that all the users of one store share, and that hold up no reader or writer."""

import fcntl
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import sqlalchemy as sa

from flexcast.infra.store.database import Store


@contextmanager
def exclusive(store: Store, name: str, wait: bool) -> Iterator[bool]:
    """Whether the lock of this name was taken. It is freed however its holder ends."""
    if store.engine.dialect.name == "postgresql":
        number = sa.literal(zlib.crc32(name.encode()), sa.BigInteger)
        take = sa.func.pg_advisory_xact_lock if wait else sa.func.pg_try_advisory_xact_lock
        with store.read() as connection:
            yield connection.scalar(sa.select(take(number))) is not False
        return
    folder = Path(f"{store.engine.url.database}-locks")
    folder.mkdir(exist_ok=True)
    with (folder / name).open("a") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX if wait else fcntl.LOCK_EX | fcntl.LOCK_NB)
            is_taken = True
        except BlockingIOError:
            is_taken = False
        yield is_taken
