"""When each asset was last refitted, so that a large fleet can take turns."""

from collections.abc import Iterable

import sqlalchemy as sa

from flexcast.infra.store.statements import metadata, upsert

table = sa.Table(
    "refit_turns",
    metadata,
    sa.Column("asset_id", sa.Text, primary_key=True),
    sa.Column("refitted_at", sa.BigInteger, nullable=False),
)


def save(connection: sa.Connection, asset_ids: Iterable[str], now_seconds: int) -> None:
    upsert(connection, table, [{"asset_id": a, "refitted_at": now_seconds} for a in asset_ids])


def load(connection: sa.Connection) -> dict[str, int]:
    return {row.asset_id: row.refitted_at for row in connection.execute(sa.select(table))}
