"""Messages that wait to be published.

They are stored in the transaction that made them true, and deleted once the log has them. A crash
between the two repeats a message, with the same content, and never loses one.
"""

from collections.abc import Iterable, Mapping
from itertools import groupby
from typing import Any

import msgspec
import sqlalchemy as sa

from flexcast.infra.messages.encoding import per_period
from flexcast.infra.store.database import Store
from flexcast.infra.store.statements import metadata
from flexcast.infra.topics.log import Log

ROWS_PER_RELAY = 500

table = sa.Table(
    "outbox",
    metadata,
    sa.Column("id", sa.BigInteger().with_variant(sa.Integer, "sqlite"), primary_key=True),
    sa.Column("topic", sa.Text, nullable=False),
    sa.Column("key", sa.Text, nullable=False),
    sa.Column("by_period", sa.Boolean, nullable=False),
    sa.Column("value", sa.LargeBinary, nullable=False),
    sa.Index("outbox_by_topic", "topic", "id"),
)


def add(
    connection: sa.Connection,
    topic: str,
    messages: Iterable[tuple[str, Mapping[str, Any]]],
    by_period: bool = False,
) -> None:
    """Queue (key, JSON object) pairs.

    With `by_period`, each object is in the batched form: `start`, `minutes`, and lists with one
    value per period. Unless the project asks for that form, it is published period by period.
    """
    rows = [
        {"topic": topic, "key": key, "by_period": by_period, "value": msgspec.json.encode(value)}
        for key, value in messages
    ]
    if rows:
        connection.execute(table.insert(), rows)


def relay(store: Store, log: Log, batched: bool, topic: str | None = None) -> int:
    """Publish some of the oldest rows, of one topic or of all, and count them; 0 if none wait."""
    query = sa.select(table).order_by(table.c.id).limit(ROWS_PER_RELAY)
    if topic is not None:
        query = query.where(table.c.topic == topic)
    with store.read() as connection:
        if connection.execute(query.limit(1)).first() is None:
            return 0
    with store.write() as connection:
        # The lock makes a second relay wait, so that revisions go out in order.
        rows = sorted(connection.execute(query.with_for_update()), key=lambda row: row.topic)
        for name, group in groupby(rows, key=lambda row: row.topic):
            messages = (
                (row.key.encode(), value)
                for row in group
                for value in (
                    per_period(row.value) if row.by_period and not batched else [row.value]
                )
            )
            log.publish(name, messages)
        connection.execute(table.delete().where(table.c.id.in_([row.id for row in rows])))
    # No rows here means that another relay took them, and more may wait behind those.
    return len(rows) or relay(store, log, batched, topic)


def waiting(connection: sa.Connection) -> dict[str, int]:
    query = sa.select(table.c.topic, sa.func.count()).group_by(table.c.topic)
    return dict(connection.execute(query).all())
