"""What the stream remembers of each asset, as bytes that the models write and read.

Only the stream writes these. A refit leaves its model in a table of its own, for the stream to
take up, so the two never contend for a row.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple
from uuid import uuid4

import sqlalchemy as sa

from flexcast.infra.store import assets
from flexcast.infra.store.offsets import StaleWorkError
from flexcast.infra.store.statements import insert_new, metadata, select_in, upsert

table = sa.Table(
    "asset_states",
    metadata,
    sa.Column("asset_id", sa.Text, primary_key=True),
    sa.Column("version", sa.BigInteger, nullable=False),
    sa.Column("closed_until", sa.BigInteger),
    sa.Column("meter", sa.LargeBinary, nullable=False),
    sa.Column("live", sa.LargeBinary),
    sa.Column("is_behind", sa.Boolean, nullable=False),
    sa.Index("asset_states_behind", "is_behind"),
)
learned_table = sa.Table(
    "learned_states",
    metadata,
    sa.Column("asset_id", sa.Text, primary_key=True),
    sa.Column("learned", sa.LargeBinary, nullable=False),
)
refits_table = sa.Table(
    "refits",
    metadata,
    sa.Column("asset_id", sa.Text, primary_key=True),
    sa.Column("token", sa.Text, nullable=False),
    sa.Column("live", sa.LargeBinary, nullable=False),
    sa.Column("learned", sa.LargeBinary, nullable=False),
)


class AssetState(NamedTuple):
    asset_id: str
    version: int
    """Counts the commits that changed this row, from 1."""
    closed_until: int | None
    """The asset's own clock: its first period that is still open."""
    meter: bytes
    live: bytes | None
    """None until the asset is registered."""
    is_behind: bool = False
    """It has readings but no model yet, or has reached 10:00 and is still owed its forecast."""


@dataclass(frozen=True)
class Refit:
    """A model that the stream has not taken up yet."""

    token: str
    live: bytes
    learned: bytes


def load(
    connection: sa.Connection, asset_ids: Sequence[str] | None = None
) -> dict[str, AssetState]:
    """The states of these assets, or of all that have sent a reading."""
    query = sa.select(table)
    if asset_ids is None:
        return {row[0]: AssetState(*row) for row in connection.execute(query)}
    rows = select_in(connection, query, table.c.asset_id, asset_ids)
    return {row[0]: AssetState(*row) for row in rows}


def save(connection: sa.Connection, states: Sequence[AssetState]) -> None:
    """Store states that each follow on the stored version, or raise StaleWorkError."""
    new = [state._asdict() for state in sorted(states) if state.version == 1]
    later = sorted(state for state in states if state.version > 1)
    query = sa.select(table.c.asset_id, table.c.version + 1).order_by(table.c.asset_id)
    ids = [state.asset_id for state in later]
    due = {
        row[0]: row[1]
        for row in select_in(connection, query.with_for_update(), table.c.asset_id, ids)
    }
    if len(insert_new(connection, table, new)) < len(new) or any(
        due.get(state.asset_id) != state.version for state in later
    ):
        raise StaleWorkError("another process changed one of these assets")
    upsert(connection, table, [state._asdict() for state in later])


def load_learned(connection: sa.Connection, asset_ids: Sequence[str]) -> dict[str, bytes]:
    rows = select_in(connection, sa.select(learned_table), learned_table.c.asset_id, asset_ids)
    return {row.asset_id: row.learned for row in rows}


def save_learned(connection: sa.Connection, learned: dict[str, bytes]) -> None:
    rows = [{"asset_id": asset_id, "learned": blob} for asset_id, blob in learned.items()]
    upsert(connection, learned_table, rows)


def load_refits(connection: sa.Connection, asset_ids: Sequence[str]) -> dict[str, Refit]:
    rows = select_in(connection, sa.select(refits_table), refits_table.c.asset_id, asset_ids)
    return {row[0]: Refit(*row[1:]) for row in rows}


def offer_refit(connection: sa.Connection, asset_id: str, live: bytes, learned: bytes) -> None:
    row = {"asset_id": asset_id, "token": uuid4().hex, "live": live, "learned": learned}
    upsert(connection, refits_table, [row])


def retire_refits(connection: sa.Connection, taken: dict[str, str]) -> None:
    """Drop the refits with these tokens. One that was offered since then stays."""
    if taken:
        columns = refits_table.c
        match = (columns.asset_id == sa.bindparam("id")) & (columns.token == sa.bindparam("taken"))
        rows = [{"id": asset_id, "taken": token} for asset_id, token in taken.items()]
        connection.execute(refits_table.delete().where(match), rows)


def behind(connection: sa.Connection, limit: int) -> tuple[str, ...]:
    """Some of the registered assets that have work to be done, even if no reading comes."""
    registered = sa.exists().where(assets.table.c.asset_id == table.c.asset_id)
    query = sa.select(table.c.asset_id).where(table.c.is_behind == sa.true(), registered)
    return tuple(connection.scalars(query.limit(limit)))
