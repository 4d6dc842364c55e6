"""The doubts that a person has looked into and set aside."""

from collections.abc import Iterable
from datetime import date

import sqlalchemy as sa

from flexcast.infra.store.statements import insert_new, metadata

table = sa.Table(
    "confirmations",
    metadata,
    sa.Column("day", sa.Date, primary_key=True),
    sa.Column("digest", sa.Text, primary_key=True),
    sa.Column("confirmed_at", sa.BigInteger, nullable=False),
)


def add(connection: sa.Connection, day: date, digests: Iterable[str], now: int) -> None:
    """A digest is of the very numbers that were doubted, so it covers no later ones."""
    insert_new(connection, table, [{"day": day, "digest": d, "confirmed_at": now} for d in digests])


def of_day(connection: sa.Connection, day: date) -> set[str]:
    return set(connection.scalars(sa.select(table.c.digest).where(table.c.day == day)))
