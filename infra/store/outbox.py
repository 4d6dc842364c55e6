"""Messages that wait to be published.

They are stored in the transaction that made them true, and deleted once the log has them. A crash
between the two repeats a message, with the same content, and never loses one.
"""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from itertools import compress, repeat
from typing import Any

import msgspec
import sqlalchemy as sa

from flexcast.infra.messages.encoding import per_period
from flexcast.infra.store import bulk, offsets
from flexcast.infra.store.database import Store
from flexcast.infra.store.locks import exclusive
from flexcast.infra.store.offsets import StaleWorkError
from flexcast.infra.store.statements import metadata
from flexcast.infra.topics.log import ALL_TOPICS, INPUT_TOPICS, Log, Message, Partition

ROWS_PER_RELAY = 500
MESSAGES_PER_RELAY = 20_000
"""Choices, so that the stream, which relays between its rounds, is held up for under a second."""

_JSON = msgspec.json.Encoder()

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
    _insert(connection, topic, ((key, _JSON.encode(value)) for key, value in messages), by_period)


def lines_of(messages: Iterable[Mapping[str, Any]]) -> bytes:
    """Several JSON objects, for `add_lines`."""
    return _JSON.encode_lines(messages)


def add_lines(connection: sa.Connection, topic: str, lines: Iterable[tuple[str, bytes]]) -> None:
    """Queue each key's messages in one row, which is cheaper than a row for each."""
    _insert(connection, topic, lines, by_period=False)


def relay(
    store: Store,
    log: Log,
    batched: bool,
    topic: str | None = None,
    wait: bool = True,
    without: str | None = None,
) -> int:
    """Publish some of the oldest rows of each topic, or of one, and count them; 0 if none wait.

    Relays take turns at a topic, so that revisions go out in order. Without `wait`, a topic that
    another relay is publishing is left to it. The topic `without` is left alone.
    """
    with store.read() as connection:
        names = [name for name in ALL_TOPICS if topic in (None, name) and name != without]
        has_rows = (sa.exists().where(table.c.topic == name) for name in names)
        names = list(compress(names, connection.execute(sa.select(*has_rows)).one()))
    relayed = 0
    for name in names:
        with exclusive(store, _lock_name(name), wait) as is_our_turn:
            relayed += _publish_oldest(store, log, batched, name) if is_our_turn else 0
    return relayed


def is_being_published(store: Store, topic: str) -> bool:
    """If not, the topic's offsets in the store allow for all that has been relayed so far."""
    with exclusive(store, _lock_name(topic), wait=False) as is_free:
        return not is_free


def waiting(connection: sa.Connection) -> dict[str, int]:
    query = sa.select(table.c.topic, sa.func.count()).group_by(table.c.topic)
    return dict(connection.execute(query).all())


def queued(connection: sa.Connection, topic: str) -> dict[int, bytes]:
    """A topic's messages, by their row's id."""
    query = sa.select(table.c.id, table.c.value).where(table.c.topic == topic)
    return dict(connection.execute(query).all())


def discard(connection: sa.Connection, row_id: int, value: bytes) -> bool:
    """Take a message out unpublished, unless it has gone already."""
    delete = table.delete().where(table.c.id == row_id, table.c.value == value)
    return connection.execute(delete).rowcount > 0


def _insert(
    connection: sa.Connection, topic: str, values: Iterable[tuple[str, bytes]], by_period: bool
) -> None:
    shared = {"topic": str(topic), "by_period": by_period}
    bulk.insert(connection, table, [shared | {"key": key, "value": v} for key, v in values])


def _lock_name(topic: str) -> str:
    return f"outbox-{topic}"


def _publish_oldest(store: Store, log: Log, batched: bool, topic: str) -> int:
    """No transaction that writes is open while the log is waited for."""
    query = sa.select(table).where(table.c.topic == topic).order_by(table.c.id)
    with store.read() as connection:
        rows = connection.execute(query.limit(ROWS_PER_RELAY)).all()
    messages: list[Message] = []
    published = []
    for row in rows:
        values = per_period(row.value) if row.by_period and not batched else row.value.splitlines()
        messages += zip(repeat(row.key.encode()), values)
        published.append({"id": row.id, "key": row.key})
        if len(messages) >= MESSAGES_PER_RELAY:
            break
    if not published:
        return 0
    spans = log.append(topic, messages).spans
    # SQLite gives the id of a row that was erased meanwhile to the next one, of another key.
    with store.write() as connection:
        bulk.delete(connection, table, published)
        if topic in INPUT_TOPICS:
            _step_over(connection, spans)
    return len(published)


def _step_over(connection: sa.Connection, spans: Mapping[Partition, range]) -> None:
    """Our own signals are in the store already, so the stream need not read them.

    Behind a message that is still unread they are read all the same, to win over it as they do in
    the topic.
    """
    for partition, span in sorted(spans.items()):
        with suppress(StaleWorkError):
            offsets.advance(connection, partition, span)
