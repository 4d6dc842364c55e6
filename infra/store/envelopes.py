"""Each asset's flexibility envelope for each delivery day, as bytes for `Envelope.from_bytes`."""

from collections.abc import Mapping
from datetime import date

import sqlalchemy as sa

from flexcast.infra.store import bulk
from flexcast.infra.store.statements import metadata

table = sa.Table(
    "envelopes",
    metadata,
    sa.Column("day", sa.Date, primary_key=True),
    sa.Column("asset_id", sa.Text, primary_key=True),
    sa.Column("envelope", sa.LargeBinary, nullable=False),
)


def save_new(connection: sa.Connection, day: date, envelopes: Mapping[str, bytes]) -> set[str]:
    """Store those that the day does not have yet, and return their assets."""
    rows = [{"day": day, "asset_id": name, "envelope": blob} for name, blob in envelopes.items()]
    return {asset_id for _, asset_id in bulk.insert_new(connection, table, rows)}


def discard(connection: sa.Connection, day: date) -> None:
    connection.execute(table.delete().where(table.c.day == day))


def days(connection: sa.Connection) -> list[date]:
    return list(connection.scalars(sa.select(table.c.day).distinct().order_by(table.c.day)))


def made_for(connection: sa.Connection, day: date) -> set[str]:
    return set(connection.scalars(sa.select(table.c.asset_id).where(table.c.day == day)))


def of_day(connection: sa.Connection, day: date) -> dict[str, bytes]:
    query = sa.select(table.c.asset_id, table.c.envelope).where(table.c.day == day)
    return dict(sorted((row[0], row[1]) for row in connection.execute(query)))
