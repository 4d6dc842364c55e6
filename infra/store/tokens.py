"""The tokens that open the feed, and what has been fetched with each. Only their hashes are kept.

A token is 256 random bits, so a plain hash is enough: there is no short list of them to try.
"""

import hashlib
import secrets
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import sqlalchemy as sa

from flexcast.infra.records import Asset
from flexcast.infra.store import assets
from flexcast.infra.store.statements import metadata, select_in

PREFIX = "fxc_"
"""Lets a scanner for leaked secrets know one, and keeps it from looking like a command's flag."""
RANDOM_BYTES = 32
"""The default of Python's `secrets`."""
ID_LENGTH = 8
"""Of the hash's digits. A choice: plenty to tell one asset's tokens apart."""

table = sa.Table(
    "tokens",
    metadata,
    sa.Column("hash", sa.Text, primary_key=True),
    sa.Column("asset_id", sa.Text, nullable=False, index=True),
    sa.Column("created_at", sa.BigInteger, nullable=False),
    sa.Column("fetched_at", sa.BigInteger),
    sa.Column("prices_until", sa.BigInteger, nullable=False),
)
_OPENED = sa.select(table.c.hash, assets.table).join(
    assets.table, table.c.asset_id == assets.table.c.asset_id
)


@dataclass(frozen=True, slots=True)
class Fetch:
    at: int
    prices_until: int
    """Where the prices that were given end; 0 if there were none."""


@dataclass(frozen=True, slots=True)
class IssuedToken:
    id: str
    asset_id: str
    created_at: int
    fetched_at: int | None
    prices_until: int


def hash_of(token: str) -> str:
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


def create(connection: sa.Connection, asset_id: str, now: int) -> str:
    token = PREFIX + secrets.token_urlsafe(RANDOM_BYTES)
    row = {"hash": hash_of(token), "asset_id": asset_id, "created_at": now, "prices_until": 0}
    connection.execute(table.insert(), row)
    return token


def revoke(connection: sa.Connection, asset_id: str, token_id: str | None = None) -> int:
    """One of an asset's tokens, or all of them. Returns how many there were."""
    delete = table.delete().where(table.c.asset_id == asset_id)
    if token_id is not None:
        delete = delete.where(sa.func.substr(table.c.hash, 1, ID_LENGTH) == token_id)
    return connection.execute(delete).rowcount


def load(connection: sa.Connection) -> list[IssuedToken]:
    issued = (
        IssuedToken(row[0][:ID_LENGTH], *row[1:]) for row in connection.execute(table.select())
    )
    return sorted(issued, key=lambda token: (token.asset_id, token.created_at, token.id))


def assets_opened_by(connection: sa.Connection, hashes: Sequence[str]) -> dict[str, Asset]:
    """By hash, for those that are known."""
    return {row[0]: Asset(*row[1:]) for row in select_in(connection, _OPENED, table.c.hash, hashes)}


def record_fetches(connection: sa.Connection, by_hash: Mapping[str, Fetch]) -> None:
    """A fetch of an earlier day takes nothing from what the controller has."""
    until, had = sa.bindparam("until", type_=sa.BigInteger), table.c.prices_until
    update = table.update().where(table.c.hash == sa.bindparam("token"))
    update = update.values(
        fetched_at=sa.bindparam("at"), prices_until=sa.case((had < until, until), else_=had)
    )
    rows = [
        {"token": token, "at": fetch.at, "until": fetch.prices_until}
        for token, fetch in sorted(by_hash.items())
    ]
    if rows:
        connection.execute(update, rows)
