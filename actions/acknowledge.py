"""Say that a person has taken on a finding, so that it stops calling for one."""

from collections.abc import Collection
from dataclasses import replace
from datetime import datetime, timedelta

from flexcast.flows.steps.step_report import Report
from flexcast.infra.alerts.open_findings import notice_of, standing
from flexcast.infra.monitoring.findings import findings
from flexcast.infra.monitoring.health import check_health
from flexcast.infra.monitoring.sentence_parts import counted, listed, local
from flexcast.infra.project import Project
from flexcast.infra.store import notices
from flexcast.models.errors import MissingDataError


def acknowledge(
    project: Project, ids: Collection[str] | None, lasting: timedelta, now: datetime
) -> Report:
    """The findings with these ids, or with None, all that stand. No time at all undoes it."""
    found = standing(findings(check_health(project, now), project.settings))
    if unknown := [repr(key) for key in ids or () if key not in found]:
        raise MissingDataError(
            f"no alert {listed(unknown)} stands. `flexcast alerts` lists those that do."
        )
    chosen = [finding for key, finding in found.items() if ids is None or key in ids]
    seconds, until = int(now.timestamp()), now + lasting
    with project.store.write() as connection:
        known = notices.load(connection, to_change=True)
        for finding in chosen:
            notice = notice_of(finding, known.get(finding.id), seconds)
            taken = replace(notice, size=finding.size, acknowledged_until=int(until.timestamp()))
            notices.save(connection, [taken])
    when = local(until, project.settings.timezone)
    return Report(f"Acknowledged {counted(len(chosen), 'alert')} until {when}.")
