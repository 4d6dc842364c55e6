"""Follow each finding from when it is raised until it is mended, so that it is told only once."""

from collections.abc import Iterable
from dataclasses import replace

import sqlalchemy as sa

from flexcast.infra.monitoring.checks import Finding
from flexcast.infra.store import notices
from flexcast.infra.store.notices import Notice

MENDED_AFTER_SECONDS = 10 * 60
"""A choice: a fault that comes and goes more quickly than this is one fault."""
UNDELIVERED_SECONDS = 7 * 24 * 3600
"""A choice: for so long, one that is mended still waits for an address that is down."""


def standing(found: Iterable[Finding]) -> dict[str, Finding]:
    """Those that need a person, acknowledged or not, by id. Two about one thing become one."""
    by_id: dict[str, Finding] = {}
    for finding in found:
        if finding.needs_person or finding.acknowledged:
            other = by_id.get(finding.id)
            words = f"{other.message} {finding.message}" if other else finding.message
            by_id[finding.id] = replace(finding, message=words)
    return by_id


def notice_of(finding: Finding, earlier: Notice | None, now: int) -> Notice:
    if earlier and earlier.covers(finding.size):
        return replace(earlier, message=finding.message, seen_at=now)
    return Notice(finding.id, finding.message, finding.size, raised_at=now, seen_at=now)


def track(connection: sa.Connection, found: Iterable[Finding], now: int) -> list[Notice]:
    """Bring the notices up to date with what was found. Returns those that are still followed."""
    known = notices.load(connection, to_change=True)
    seen = {key: notice_of(one, known.get(key), now) for key, one in standing(found).items()}
    notices.save(connection, seen.values())
    followed = known | seen
    ended = {key for key, notice in followed.items() if _has_ended(notice, now)}
    notices.forget(connection, ended)
    return [notice for key, notice in followed.items() if key not in ended]


def _has_ended(notice: Notice, now: int) -> bool:
    kept_seconds = UNDELIVERED_SECONDS if notice.undelivered else MENDED_AFTER_SECONDS
    return now - notice.seen_at >= kept_seconds
