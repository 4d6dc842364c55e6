"""Each revision of each day's signals, and why it was made. The prices are in `series`."""

from dataclasses import dataclass
from datetime import date
from enum import StrEnum

import sqlalchemy as sa

from flexcast.infra.store.statements import metadata

_PUBLISHING_LOCK = 0x7369676E
"""Any number would do. This one spells "sign"."""

table = sa.Table(
    "signal_runs",
    metadata,
    sa.Column("day", sa.Date, primary_key=True),
    sa.Column("revision", sa.Integer, primary_key=True, autoincrement=False),
    sa.Column("made_at", sa.BigInteger, nullable=False),
    sa.Column("cause", sa.Text, nullable=False),
    sa.Column("assets", sa.Integer, nullable=False),
)


class Cause(StrEnum):
    PLAN = "plan"
    CORRECTION = "correction"
    FALLBACK = "fallback"
    PAUSE = "pause"
    RESUME = "resume"
    LEFT = "left"


@dataclass(frozen=True)
class SignalRun:
    day: date
    revision: int
    """Counts from 1 for each day."""
    made_at: int
    cause: str
    """One of `Cause`."""
    assets: int
    """How many were sent prices."""


def lock(connection: sa.Connection) -> None:
    """Be the only one who changes signals, until this transaction ends. SQLite has one writer."""
    if connection.dialect.name == "postgresql":
        connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_PUBLISHING_LOCK)))


def add(connection: sa.Connection, run: SignalRun) -> None:
    connection.execute(table.insert(), [vars(run) | {"cause": str(run.cause)}])


def of_day(connection: sa.Connection, day: date) -> list[SignalRun]:
    query = sa.select(table).where(table.c.day == day).order_by(table.c.revision)
    return [SignalRun(*row) for row in connection.execute(query)]


def days_since(connection: sa.Connection, first: date) -> set[date]:
    return set(connection.scalars(sa.select(table.c.day).where(table.c.day >= first)))


def last_plan(connection: sa.Connection, day: date | None = None) -> SignalRun | None:
    """The newest run of the signal flow: for one day, or for the latest day that has one."""
    query = sa.select(table).where(table.c.cause == Cause.PLAN.value)
    if day is not None:
        query = query.where(table.c.day == day)
    newest = query.order_by(table.c.day.desc(), table.c.revision.desc()).limit(1)
    row = connection.execute(newest).first()
    return SignalRun(*row) if row else None
