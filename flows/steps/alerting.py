"""Call for a person, through `status`, the page and the metrics."""

from datetime import date, datetime

from flexcast.infra.project import Project
from flexcast.infra.store import alerts
from flexcast.infra.store.alerts import Alert, AlertKind


def raise_alert(
    project: Project, kind: AlertKind, day: date, now: datetime, message: str, subject: str = ""
) -> None:
    with project.store.write() as connection:
        alerts.save(connection, Alert(kind, day, int(now.timestamp()), message, subject))


def resolve_alert(project: Project, kind: AlertKind, day: date, subject: str = "") -> None:
    with project.store.write() as connection:
        alerts.resolve(connection, day, kind, subject=subject)
