"""The findings that need a person: which addresses each has reached, and who has taken it on."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

import sqlalchemy as sa

from flexcast.infra.store.statements import metadata, upsert

GROWTH = 2
"""A finding that comes to concern this many times as many things is a new one. A choice: a second
silent meter is news, and the hundred and first is not."""

table = sa.Table(
    "notices",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("message", sa.Text, nullable=False),
    sa.Column("size", sa.Integer, nullable=False),
    sa.Column("raised_at", sa.BigInteger, nullable=False),
    sa.Column("seen_at", sa.BigInteger, nullable=False),
    sa.Column("acknowledged_until", sa.BigInteger, nullable=False),
    sa.Column("reached", sa.Text, nullable=False),
    sa.Column("undelivered", sa.Boolean, nullable=False),
)


@dataclass(frozen=True)
class Notice:
    id: str
    message: str
    size: int
    """How many things it concerned when it was raised, or acknowledged."""
    raised_at: int
    seen_at: int
    """When it was last found to stand."""
    acknowledged_until: int = 0
    reached: str = ""
    """The marks of the addresses that have it, between spaces."""
    undelivered: bool = False
    """Whether the last try left an address without it."""

    def covers(self, size: int) -> bool:
        return size < GROWTH * self.size


def load(connection: sa.Connection, to_change: bool = False) -> dict[str, Notice]:
    """The oldest first."""
    query = sa.select(table).order_by(table.c.raised_at, table.c.id)
    rows = connection.execute(query.with_for_update() if to_change else query)
    return {row.id: Notice(*row) for row in rows}


def save(connection: sa.Connection, notices: Iterable[Notice]) -> None:
    upsert(connection, table, [vars(notice) for notice in notices])


def record_delivery(connection: sa.Connection, notice: Notice) -> None:
    """Leaves alone any acknowledgement that came while it was being sent."""
    outcome = {"reached": notice.reached, "undelivered": notice.undelivered}
    connection.execute(table.update().where(table.c.id == notice.id).values(outcome))


def forget(connection: sa.Connection, ids: Collection[str]) -> None:
    connection.execute(table.delete().where(table.c.id.in_(ids)))


def blot_out(connection: sa.Connection, name: str) -> None:
    """Drop the words of those that hold a name. One that still stands gets new words at once."""
    update = table.update().where(table.c.message.contains(name, autoescape=True))
    connection.execute(update.values(message="Its words were erased along with an asset."))
