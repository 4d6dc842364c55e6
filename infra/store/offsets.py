"""How far each partition has been worked off, and which process may move that on."""

from collections.abc import Iterable

import sqlalchemy as sa

from flexcast.infra.store.statements import insert_new, metadata
from flexcast.infra.topics.log import Partition

table = sa.Table(
    "offsets",
    metadata,
    sa.Column("topic", sa.Text, primary_key=True),
    sa.Column("partition", sa.Integer, primary_key=True, autoincrement=False),
    sa.Column("next_offset", sa.BigInteger, nullable=False),
    sa.Column("owner", sa.Text, nullable=False),
)


class StaleWorkError(Exception):
    """The store moved on under a batch, so it must not be committed. Reading again mends it."""


def load(connection: sa.Connection) -> dict[Partition, int]:
    """The next offset of each partition; one that is left out starts at 0."""
    rows = connection.execute(sa.select(table))
    return {(row.topic, row.partition): row.next_offset for row in rows}


def owned_by(connection: sa.Connection, owner: str) -> set[Partition]:
    rows = connection.execute(sa.select(table).where(table.c.owner == owner))
    return {(row.topic, row.partition) for row in rows}


def claim(connection: sa.Connection, owner: str, partitions: Iterable[Partition]) -> None:
    """From this commit on, whoever held these partitions cannot commit for them."""
    for topic, partition in sorted(partitions):
        row = {"topic": topic, "partition": partition, "next_offset": 0, "owner": owner}
        if not insert_new(connection, table, [row]):
            connection.execute(_update((topic, partition)).values(owner=owner))


def advance(connection: sa.Connection, owner: str, partition: Partition, span: range) -> None:
    """Move a partition past a span of offsets, or raise StaleWorkError."""
    update = _update(partition).where(table.c.owner == owner, table.c.next_offset == span.start)
    if connection.execute(update.values(next_offset=span.stop)).rowcount != 1:
        raise StaleWorkError(f"partition {partition[1]} of {partition[0]} has a new owner")


def _update(partition: Partition) -> sa.Update:
    return table.update().where(table.c.topic == partition[0], table.c.partition == partition[1])
