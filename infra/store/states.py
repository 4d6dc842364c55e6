"""What the stream remembers of each asset, as bytes that the models write and read.

Only the stream writes these. While an asset is behind, its `live` belongs to the daily stage, and
otherwise to the metering stage, so the two can work on one asset at once. A refit leaves its model
in a table of its own, for the stream to take up.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple
from uuid import uuid4

import sqlalchemy as sa

from flexcast.infra.store import assets, bulk
from flexcast.infra.store.offsets import StaleWorkError
from flexcast.infra.store.statements import metadata, select_in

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
    """Counts the commits that brought it readings, from 1."""
    closed_until: int | None
    """The asset's own clock: its first period that is still open."""
    meter: bytes
    live: bytes | None
    """None until the asset is registered."""
    is_behind: bool = False
    """It has readings but no model yet, or lessons that its model has yet to take."""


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
    """Store states that each follow on the stored version, or raise StaleWorkError.

    Where `live` is None, the stored one stays.
    """
    new = [state._asdict() for state in sorted(states) if state.version == 1]
    later = sorted(state for state in states if state.version > 1)
    stored = _lock(connection, [state.asset_id for state in later], table.c.version)
    if len(bulk.insert_new(connection, table, new)) < len(new) or any(
        stored.get(state.asset_id) != (state.version - 1,) for state in later
    ):
        raise StaleWorkError("another process changed one of these assets")
    bulk.upsert(connection, table, [state._asdict() for state in later if state.live is not None])
    others = [state._asdict() for state in later if state.live is None]
    for row in others:
        del row["live"]
    bulk.upsert(connection, table, others)


def save_caught_up(
    connection: sa.Connection,
    read: Sequence[AssetState],
    versions: Mapping[str, int],
    live: Mapping[str, bytes],
) -> None:
    """Store the `live` that each asset has after its lessons up to a version.

    Raises StaleWorkError unless each is still behind, with the `live` that it was read with.
    """
    columns = table.c.version, table.c.live, table.c.is_behind
    stored = _lock(connection, sorted(state.asset_id for state in read), *columns)
    rows = []
    for state in read:
        version, stored_live, is_behind = stored.get(state.asset_id, (0, None, False))
        if not is_behind or stored_live != state.live or version < state.version:
            raise StaleWorkError("another process has learned one of these assets")
        still_behind = version > versions[state.asset_id]
        rows.append(
            {"asset_id": state.asset_id, "live": live[state.asset_id], "is_behind": still_behind}
        )
    bulk.update(connection, table, rows)


def load_learned(connection: sa.Connection, asset_ids: Sequence[str]) -> dict[str, bytes]:
    rows = select_in(connection, sa.select(learned_table), learned_table.c.asset_id, asset_ids)
    return {row.asset_id: row.learned for row in rows}


def save_learned(connection: sa.Connection, learned: dict[str, bytes]) -> None:
    rows = [{"asset_id": asset_id, "learned": blob} for asset_id, blob in learned.items()]
    bulk.upsert(connection, learned_table, rows)


def load_refits(connection: sa.Connection, asset_ids: Sequence[str]) -> dict[str, Refit]:
    rows = select_in(connection, sa.select(refits_table), refits_table.c.asset_id, asset_ids)
    return {row[0]: Refit(*row[1:]) for row in rows}


def offer_refits(connection: sa.Connection, models: Mapping[str, tuple[bytes, bytes]]) -> None:
    """Each asset's live and learned state."""
    rows = [
        {"asset_id": asset_id, "token": uuid4().hex, "live": live, "learned": learned}
        for asset_id, (live, learned) in models.items()
    ]
    bulk.upsert(connection, refits_table, rows)


def retire_refits(connection: sa.Connection, taken: dict[str, str]) -> None:
    """Drop the refits with these tokens. One that was offered since then stays."""
    rows = [{"asset_id": asset_id, "token": token} for asset_id, token in taken.items()]
    bulk.delete(connection, refits_table, rows)


def behind(connection: sa.Connection, limit: int) -> dict[str, int]:
    """The versions of some of the registered assets whose models are behind their clocks."""
    registered = sa.exists().where(assets.table.c.asset_id == table.c.asset_id)
    query = sa.select(table.c.asset_id, table.c.version)
    query = query.where(table.c.is_behind == sa.true(), registered).limit(limit)
    return dict(connection.execute(query).all())


def _lock(
    connection: sa.Connection, asset_ids: Sequence[str], *columns: sa.Column[Any]
) -> dict[str, tuple[Any, ...]]:
    query = sa.select(table.c.asset_id, *columns).order_by(table.c.asset_id).with_for_update()
    return {row[0]: row[1:] for row in select_in(connection, query, table.c.asset_id, asset_ids)}
