"""Messages that could not be used, kept whole so that they can be sent again."""

from collections.abc import Iterator, Sequence

import sqlalchemy as sa

from flexcast.infra.messages.decoding import DeadLetter
from flexcast.infra.store.statements import insert_new, metadata

table = sa.Table(
    "dead_letters",
    metadata,
    sa.Column("topic", sa.Text, primary_key=True),
    sa.Column("partition", sa.Integer, primary_key=True, autoincrement=False),
    sa.Column("offset", sa.BigInteger, primary_key=True, autoincrement=False),
    sa.Column("received", sa.BigInteger, nullable=False),
    sa.Column("cause", sa.Text, nullable=False),
    sa.Column("reason", sa.Text, nullable=False),
    sa.Column("key", sa.LargeBinary),
    sa.Column("payload", sa.LargeBinary),
    sa.Column("resolved", sa.Boolean, nullable=False, default=False),
)


def save(connection: sa.Connection, letters: Sequence[DeadLetter]) -> None:
    insert_new(connection, table, [vars(letter) for letter in letters])


def unresolved(connection: sa.Connection) -> Iterator[DeadLetter]:
    """Those that no one has sent again or dismissed, in each partition's order."""
    query = sa.select(table).where(~table.c.resolved).order_by(*table.primary_key.c)
    for row in connection.execute(query, execution_options={"yield_per": 1000}):
        yield DeadLetter(*row[:-1])


def resolve(connection: sa.Connection, letters: Sequence[DeadLetter]) -> None:
    if letters:
        match = [column == sa.bindparam(f"at_{column.name}") for column in table.primary_key.c]
        rows = [
            {"at_topic": letter.topic, "at_partition": letter.partition, "at_offset": letter.offset}
            for letter in letters
        ]
        connection.execute(table.update().where(*match).values(resolved=True), rows)
