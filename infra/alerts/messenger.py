"""Send each finding that needs a person to each address, once.

Delivery is recorded after it has happened. So a process that dies in between sends that one alert
again, and none is ever lost.
"""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime

from flexcast.infra.alerts.open_findings import notice_of, track
from flexcast.infra.alerts.recipients import Recipient
from flexcast.infra.monitoring.checks import Check, Finding, finding_id
from flexcast.infra.monitoring.findings import findings
from flexcast.infra.monitoring.health import check_health
from flexcast.infra.monitoring.sentence_parts import local
from flexcast.infra.project import Project
from flexcast.infra.store import notices
from flexcast.infra.store.notices import Notice
from flexcast.models.errors import FlexcastError, UnavailableError

logger = logging.getLogger(__name__)


class Messenger:
    def __init__(self, project: Project, recipients: Sequence[Recipient]) -> None:
        self._project, self._recipients = project, recipients
        self._outage: Notice | None = None
        """That the store is away. It cannot be stored until the store is back."""

    def __call__(self, now: datetime) -> None:
        try:
            self._tell_findings(now)
        except FlexcastError as error:
            self._tell_outage(error, int(now.timestamp()))

    def _tell_findings(self, now: datetime) -> None:
        health, seconds = check_health(self._project, now), int(now.timestamp())
        if health.stored is None:
            raise UnavailableError(health.unreachable["store"])
        with self._project.store.write() as connection:
            notices.save(connection, [self._outage] if self._outage else [])
            followed = track(connection, findings(health, self._project.settings), seconds)
        self._outage = None
        for notice in self._deliveries(followed, seconds):
            with self._project.store.write() as connection:
                notices.record_delivery(connection, notice)

    def _tell_outage(self, error: FlexcastError, now: int) -> None:
        finding = Finding(Check.STORE, True, f"The store cannot be used: {error}")
        self._outage = notice_of(finding, self._outage, now)
        for notice in self._deliveries([self._outage], now):
            self._outage = notice

    def _deliveries(self, followed: Sequence[Notice], now: int) -> Iterator[Notice]:
        """Each notice as it changes. An address that fails is left alone until the next round."""
        down: set[str] = set()
        for notice in followed:
            is_owed = now >= notice.acknowledged_until and notice.id != finding_id(Check.DELIVERY)
            lacking = [r for r in self._recipients if is_owed and r.mark not in notice.reached]
            for recipient in lacking:
                if recipient.mark in down:
                    continue
                if recipient.send(*self._words(notice, now)):
                    notice = replace(notice, reached=f"{notice.reached} {recipient.mark}".strip())
                    yield notice
                else:
                    logger.warning(
                        "%s did not take an alert; it will be tried again", recipient.name
                    )
                    down.add(recipient.mark)
            undelivered = any(recipient.mark in down for recipient in lacking)
            if undelivered != notice.undelivered:
                yield replace(notice, undelivered=undelivered)

    def _words(self, notice: Notice, now: int) -> tuple[str, str]:
        settings = self._project.settings
        since = local(datetime.fromtimestamp(notice.raised_at, UTC), settings.timezone)
        name = f"flexcast {settings.zone}"
        if notice.seen_at < now:
            return (
                f"{name}: a late alert",
                f"{notice.message}\nFound at {since}. It no longer stands.",
            )
        advice = f"Take it on with `flexcast alerts acknowledge {notice.id}`."
        return f"{name} needs a person", f"{notice.message}\nFound at {since}. {advice}"
