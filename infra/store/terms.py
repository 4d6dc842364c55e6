"""The terms that held on each day: they are fixed when its first prices are sent."""

from collections.abc import Container, Sequence
from datetime import date
from typing import Any

import numpy as np
import sqlalchemy as sa

from flexcast.infra.records import Asset
from flexcast.infra.store import bulk
from flexcast.infra.store.statements import metadata
from flexcast.models.billing import Terms

table = sa.Table(
    "terms",
    metadata,
    sa.Column("day", sa.Date, primary_key=True),
    sa.Column("asset_id", sa.Text, primary_key=True),
    sa.Column("flat_price_per_mwh", sa.Double, nullable=False),
    sa.Column("contract", sa.Text, nullable=False),
    sa.Column("markup_per_mwh", sa.Double, nullable=False),
    sa.Column("probed", sa.Boolean, nullable=False),
)


def present(members: Sequence[Asset], flat_price_per_mwh: float) -> Terms:
    """As the assets are registered now."""
    return Terms(
        flat_price_per_mwh,
        tuple(asset.contract for asset in members),
        np.array([asset.markup_per_mwh for asset in members], float),
        np.zeros(len(members), bool),
    )


def flat_price(connection: sa.Connection, day: date) -> float | None:
    """None while the day's terms are not fixed."""
    query = sa.select(table.c.flat_price_per_mwh).where(table.c.day == day).limit(1)
    return connection.scalar(query)


def of_day(
    connection: sa.Connection, day: date, members: Sequence[Asset], flat_price_per_mwh: float
) -> Terms:
    """What was fixed for the day, and the present terms where nothing was."""
    query = sa.select(table).where(table.c.day == day)
    fixed = {row.asset_id: row for row in connection.execute(query)}
    each = [fixed.get(asset.asset_id, asset) for asset in members]
    return Terms(
        next((row.flat_price_per_mwh for row in fixed.values()), flat_price_per_mwh),
        tuple(one.contract for one in each),
        np.array([one.markup_per_mwh for one in each], float),
        np.array([a.asset_id in fixed and fixed[a.asset_id].probed for a in members], bool),
    )


def probed_on(connection: sa.Connection, day: date) -> set[str]:
    query = sa.select(table.c.asset_id).where(table.c.day == day, table.c.probed == sa.true())
    return set(connection.scalars(query))


def mark_probed(connection: sa.Connection, day: date, asset_ids: Sequence[str]) -> None:
    if asset_ids:
        update = table.update().where(table.c.day == day, table.c.asset_id == sa.bindparam("id"))
        connection.execute(update.values(probed=True), [{"id": name} for name in asset_ids])


def fix(
    connection: sa.Connection, day: date, members: Sequence[Asset], flat_price_per_mwh: float
) -> None:
    """Give their present terms to those of the assets that have none for the day."""
    fixed = set(connection.scalars(sa.select(table.c.asset_id).where(table.c.day == day)))
    new = [asset for asset in members if asset.asset_id not in fixed]
    rows = _rows(day, [asset.asset_id for asset in new], present(new, flat_price_per_mwh))
    bulk.insert_new(connection, table, rows)


def replace(
    connection: sa.Connection,
    day: date,
    asset_ids: Sequence[str],
    terms: Terms,
    registered: Container[str],
) -> None:
    """Leaves out any asset that has been erased since these terms were loaded."""
    rows = [row for row in _rows(day, asset_ids, terms) if row["asset_id"] in registered]
    bulk.upsert(connection, table, rows)
    other = table.c.flat_price_per_mwh != terms.flat_price_per_mwh
    update = table.update().where(table.c.day == day, other)
    connection.execute(update.values(flat_price_per_mwh=terms.flat_price_per_mwh))


def _rows(day: date, asset_ids: Sequence[str], terms: Terms) -> list[dict[str, Any]]:
    columns = asset_ids, terms.contracts, terms.markup_per_mwh.tolist(), terms.probed.tolist()
    shared = {"day": day, "flat_price_per_mwh": terms.flat_price_per_mwh}
    return [
        shared | {"asset_id": name, "contract": str(kind), "markup_per_mwh": up, "probed": probed}
        for name, kind, up, probed in zip(*columns, strict=True)
    ]
