"""The forecast of the fleet's total for each delivery day. Once stored, one never changes."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import sqlalchemy as sa

from flexcast.infra.store.statements import insert_new, metadata

table = sa.Table(
    "totals",
    metadata,
    sa.Column("day", sa.Date, primary_key=True),
    sa.Column("total", sa.LargeBinary, nullable=False),
    sa.Column("memory", sa.LargeBinary, nullable=False),
)


class StoredTotal(NamedTuple):
    day: date
    total: bytes
    memory: bytes
    """What the next day's total starts from."""


def save_new(connection: sa.Connection, totals: Sequence[StoredTotal]) -> None:
    insert_new(connection, table, [total._asdict() for total in totals])


def between(connection: sa.Connection, first: date, last: date) -> dict[date, StoredTotal]:
    rows = connection.execute(sa.select(table).where(table.c.day.between(first, last)))
    return {row.day: StoredTotal(*row) for row in rows}


def latest_until(connection: sa.Connection, day: date) -> date | None:
    latest: date | None = connection.scalar(
        sa.select(sa.func.max(table.c.day)).where(table.c.day <= day)
    )
    return latest
