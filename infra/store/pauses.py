"""Which assets a person has paused."""

from dataclasses import dataclass

import sqlalchemy as sa

from flexcast.infra.store.statements import insert_new, metadata

WHOLE_FLEET = ""

table = sa.Table(
    "pauses",
    metadata,
    sa.Column("asset_id", sa.Text, primary_key=True),
    sa.Column("since", sa.BigInteger, nullable=False),
    sa.Column("reason", sa.Text, nullable=False),
)


@dataclass(frozen=True)
class Pause:
    asset_id: str
    """Or `WHOLE_FLEET`."""
    since: int
    reason: str


def add(connection: sa.Connection, pause: Pause) -> bool:
    """False if it was paused already."""
    return bool(insert_new(connection, table, [vars(pause)]))


def remove(connection: sa.Connection, asset_id: str) -> bool:
    """False if it was not paused."""
    return connection.execute(table.delete().where(table.c.asset_id == asset_id)).rowcount > 0


def load(connection: sa.Connection) -> dict[str, Pause]:
    query = sa.select(table).order_by(table.c.asset_id)
    return {row.asset_id: Pause(*row) for row in connection.execute(query)}
