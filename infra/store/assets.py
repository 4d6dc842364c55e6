"""The register of assets."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict

import sqlalchemy as sa

from flexcast.infra.records import Asset
from flexcast.infra.store.statements import metadata, select_in, upsert

table = sa.Table(
    "assets",
    metadata,
    sa.Column("asset_id", sa.Text, primary_key=True),
    sa.Column("max_kw", sa.Double, nullable=False),
    sa.Column("group", sa.Text),
    sa.Column("active_from", sa.BigInteger),
    sa.Column("active_until", sa.BigInteger),
    sa.Column("min_price_per_mwh", sa.Double),
    sa.Column("max_price_per_mwh", sa.Double),
    sa.Column("contract", sa.Text, nullable=False, server_default="pool"),
    sa.Column("markup_per_mwh", sa.Double, nullable=False, server_default="0"),
)


def register(connection: sa.Connection, assets: Iterable[Asset]) -> None:
    latest = {asset.asset_id: asdict(asset) for asset in assets}
    upsert(connection, table, list(latest.values()))


def load(connection: sa.Connection, asset_ids: Sequence[str] | None = None) -> dict[str, Asset]:
    """The registered ones among these assets, or all, in the order of their ids."""
    query = sa.select(table)
    if asset_ids is None:
        rows = list(connection.execute(query))
    else:
        rows = list(select_in(connection, query, table.c.asset_id, asset_ids))
    return {row[0]: Asset(*row) for row in sorted(rows, key=lambda row: row[0])}


def leaving_before(connection: sa.Connection, seconds: int) -> list[Asset]:
    rows = connection.execute(sa.select(table).where(table.c.active_until < seconds))
    return sorted((Asset(*row) for row in rows), key=lambda asset: asset.asset_id)
