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
    subject: str = ""
    """The market or the fetch, where several share a kind. Each is raised and mended alone."""


def save(connection: sa.Connection, alert: Alert) -> None:
    row = {"day": alert.day, "raised_at": alert.raised_at, "message": alert.message}
    upsert(connection, table, [{"kind": _key(alert.kind, alert.subject), **row}])


def resolve(connection: sa.Connection, day: date, *kinds: AlertKind, subject: str = "") -> None:
    """An alert without a subject is mended by any."""
    keys = [_key(kind, about) for kind in kinds for about in ("", subject)]
    connection.execute(table.delete().where(table.c.day == day, table.c.kind.in_(keys)))


def standing(connection: sa.Connection, now_seconds: int) -> list[Alert]:
    query = sa.select(table).where(table.c.raised_at > now_seconds - STANDS_SECONDS)
    found = []
    for row in connection.execute(query.order_by(table.c.day, table.c.kind)):
        kind, _, subject = row.kind.partition("/")
        found.append(Alert(kind, row.day, row.raised_at, row.message, subject))
    return found


def _key(kind: str, subject: str) -> str:
    """What the `kind` column holds."""
    return f"{kind}/{subject}" if subject else str(kind)
