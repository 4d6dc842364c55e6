"""Which `serve` keeps the schedule, and how each duty's last run went."""

import time
from dataclasses import dataclass
from datetime import date
from enum import StrEnum

import sqlalchemy as sa

from flexcast.infra.store.statements import insert_new, metadata, upsert

LEASE_SECONDS = 60
"""A choice: it outlasts a busy store, and a takeover still fits well before any gate."""
_ONLY_ROW = 1

lease_table = sa.Table(
    "schedule_lease",
    metadata,
    sa.Column("id", sa.Integer, primary_key=True, autoincrement=False),
    sa.Column("holder", sa.Text, nullable=False),
    sa.Column("watched_since", sa.BigInteger, nullable=False),
    sa.Column("expires_at", sa.BigInteger, nullable=False),
)
runs_table = sa.Table(
    "duty_runs",
    metadata,
    sa.Column("duty", sa.Text, primary_key=True),
    sa.Column("day", sa.Date, nullable=False),
    sa.Column("due", sa.BigInteger, nullable=False),
    sa.Column("at", sa.BigInteger, nullable=False),
    sa.Column("state", sa.Text, nullable=False),
)


class RunState(StrEnum):
    RUNNING = "running"
    WAITING = "waiting"
    """For input that is often late."""
    FAILED = "failed"
    DONE = "done"


@dataclass(frozen=True)
class Lease:
    holder: str
    watched_since: int
    """When a `serve` first ran for this project."""
    expires_at: int


@dataclass(frozen=True)
class DutyRun:
    duty: str
    day: date
    due: int
    at: int
    """When it reached its state."""
    state: str


def hold(connection: sa.Connection, holder: str) -> Lease:
    """Renew the lease, or take it if it has run out. Returns it as it then stands."""
    now, row = _store_clock(connection), lease_table.c
    ours = {"holder": holder, "expires_at": now + LEASE_SECONDS}
    insert_new(connection, lease_table, [{"id": _ONLY_ROW, "watched_since": now, **ours}])
    is_free = (row.holder == holder) | (row.expires_at <= now)
    connection.execute(lease_table.update().where(is_free).values(ours))
    held = lease(connection)
    assert held is not None
    return held


def release(connection: sa.Connection, holder: str) -> None:
    ended = {"expires_at": _store_clock(connection)}
    connection.execute(lease_table.update().where(lease_table.c.holder == holder).values(ended))


def lease(connection: sa.Connection) -> Lease | None:
    """None if `serve` has never run."""
    row = connection.execute(sa.select(lease_table)).first()
    return Lease(*row[1:]) if row else None


def record(connection: sa.Connection, run: DutyRun) -> None:
    upsert(connection, runs_table, [vars(run) | {"state": str(run.state)}])


def last_runs(connection: sa.Connection) -> dict[str, DutyRun]:
    return {row.duty: DutyRun(*row) for row in connection.execute(sa.select(runs_table))}


def _store_clock(connection: sa.Connection) -> int:
    """Machines that share a database may disagree about the time, so they go by the database's."""
    if connection.dialect.name == "sqlite":
        return int(time.time())
    return int(connection.execute(sa.select(sa.extract("epoch", sa.func.now()))).scalar_one())
