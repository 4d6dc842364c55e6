"""What went wrong in the daily business, and needs a person."""

from dataclasses import dataclass
from datetime import date
from enum import StrEnum

import sqlalchemy as sa

from flexcast.infra.store.statements import metadata, upsert

STANDS_SECONDS = 48 * 3600
"""An alert that nothing mends lapses, once the delivery day that it is about is over."""

table = sa.Table(
    "alerts",
    metadata,
    sa.Column("kind", sa.Text, primary_key=True),
    sa.Column("day", sa.Date, primary_key=True),
    sa.Column("raised_at", sa.BigInteger, nullable=False),
    sa.Column("message", sa.Text, nullable=False),
)


class AlertKind(StrEnum):
    BID_REFUSED = "bid-refused"
    SUBMIT_FAILED = "submit-failed"
    GATE_MISSED = "gate-missed"
    INTRADAY_FAILED = "intraday-failed"
    RESULTS_FAILED = "results-failed"
    FALLBACK_PRICE = "fallback-price"
    FORECAST_FAILED = "forecast-failed"
    BID_FAILED = "bid-failed"
    SIGNAL_FAILED = "signal-failed"
    CORRECTION_FAILED = "correction-failed"
    SETTLE_FAILED = "settle-failed"
    REFIT_FAILED = "refit-failed"
    FETCH_FAILED = "fetch-failed"


@dataclass(frozen=True)
class Alert:
    kind: str
    """One of `AlertKind`."""
    day: date
    raised_at: int
    message: str


def save(connection: sa.Connection, alert: Alert) -> None:
    upsert(connection, table, [vars(alert) | {"kind": str(alert.kind)}])


def resolve(connection: sa.Connection, day: date, *kinds: AlertKind) -> None:
    names = [kind.value for kind in kinds]
    connection.execute(table.delete().where(table.c.day == day, table.c.kind.in_(names)))


def standing(connection: sa.Connection, now_seconds: int) -> list[Alert]:
    query = sa.select(table).where(table.c.raised_at > now_seconds - STANDS_SECONDS)
    return [Alert(*row) for row in connection.execute(query.order_by(table.c.day, table.c.kind))]
