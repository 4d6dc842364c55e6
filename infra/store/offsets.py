"""How far each partition has been worked off.

Assets are hashed into slots, and a partition has an offset for each slot, so that shards of the
fleet commit apart. A shard is any set of slots: the next job may cut the fleet differently. The
partition as a whole stands at the least of them.
"""

import zlib
from collections import defaultdict
from typing import Any

import numpy as np
import sqlalchemy as sa

from flexcast.infra.store.statements import insert_new, metadata
from flexcast.infra.topics.log import Partition
from flexcast.models.arrays import Ints

SLOTS = 256
"""The most shards that there can be. A choice, and fixed: stored offsets depend on it."""

table = sa.Table(
    "offsets",
    metadata,
    sa.Column("topic", sa.Text, primary_key=True),
    sa.Column("partition", sa.Integer, primary_key=True, autoincrement=False),
    sa.Column("next_offset", sa.BigInteger, nullable=False),
    sa.Column("by_slot", sa.LargeBinary),  # NULL while all slots stand at `next_offset`.
)


class StaleWorkError(Exception):
    """The store moved on under some work, so it must not be committed. Reading again mends it."""


def slot_of(asset_id: str) -> int:
    return zlib.crc32(asset_id.encode()) % SLOTS


def load(connection: sa.Connection) -> dict[Partition, int]:
    """The next offset of each partition; one that is left out starts at 0."""
    query = sa.select(table.c.topic, table.c.partition, table.c.next_offset)
    return {(topic, number): offset for topic, number, offset in connection.execute(query)}


def load_by_slot(connection: sa.Connection) -> defaultdict[Partition, Ints]:
    """(SLOTS,) next offsets for any partition."""
    stored = {
        (row.topic, row.partition): _by_slot(row) for row in connection.execute(table.select())
    }
    return defaultdict(lambda: np.zeros(SLOTS, np.int64), stored)


def advance(connection: sa.Connection, partition: Partition, span: range) -> None:
    """Move a whole partition past a span of offsets, or raise StaleWorkError."""
    advance_slots(connection, partition, slice(None), np.full(SLOTS, span.start), span.stop)


def advance_slots(
    connection: sa.Connection, partition: Partition, slots: slice, since: Ints, until: int
) -> int:
    """Move some slots on to `until`, and count the offsets that the partition as a whole gains.

    Raises StaleWorkError unless the slots stand where they do in `since`, which is (SLOTS,).
    """
    topic, number = partition
    place = (table.c.topic == topic) & (table.c.partition == number)
    locking = table.select().where(place).with_for_update()
    if (row := connection.execute(locking).first()) is None:
        insert_new(connection, table, [{"topic": topic, "partition": number, "next_offset": 0}])
        row = connection.execute(locking).one()
    by_slot = _by_slot(row)
    if (by_slot[slots] != since[slots]).any():
        raise StaleWorkError(f"partition {number} of {topic} has been worked on by another")
    by_slot[slots] = np.maximum(by_slot[slots], until)
    least = int(by_slot.min())
    uneven = by_slot.astype("<i8").tobytes() if by_slot.max() > least else None
    connection.execute(table.update().where(place).values(next_offset=least, by_slot=uneven))
    return least - row.next_offset


def _by_slot(row: sa.Row[*tuple[Any, ...]]) -> Ints:
    if row.by_slot is None:
        return np.full(SLOTS, row.next_offset, np.int64)
    return np.frombuffer(row.by_slot, "<i8").astype(np.int64)
