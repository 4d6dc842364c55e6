"""One scheduled run of a duty, tried again until it succeeds or its deadline passes."""

import logging
import time
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from prefect import flow, task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State, TaskRun
from prefect.runtime import flow_run

from flexcast.flows.scheduled_work import WORK, scheduled_duties
from flexcast.flows.steps.alerting import raise_alert, resolve_alert
from flexcast.flows.steps.readiness import unread_before
from flexcast.infra.logs import log_to_standard_error
from flexcast.infra.project import Project
from flexcast.infra.topics.log import INPUT_TOPICS
from flexcast.models.errors import FlexcastError, MissingDataError, UnavailableError
from flexcast.models.trading.timetable import Occasion, last_occasion

STREAM_WAIT = timedelta(minutes=10)
LONGEST_DAY_SECONDS = 25 * 3600

logger = logging.getLogger(__name__)


@flow(name="flexcast-duty", flow_run_name="{name}", persist_result=False)
def duty_flow(directory: Path, name: str) -> None:
    """Do one duty of the timetable, for the day that this run was scheduled for."""
    log_to_standard_error()
    with Project.open(directory) as project:
        duty = scheduled_duties(project.settings)[name]
        work = WORK[duty.step]
        # Prefect's times are of pendulum's classes, and so would be the dates made from them.
        scheduled = datetime.fromtimestamp(flow_run.scheduled_start_time.timestamp(), UTC)
        occasion = last_occasion(duty, project.calendar, scheduled)
        if _now() >= occasion.deadline:
            logger.warning("%s for %s is skipped: its deadline has passed", duty.name, occasion.day)
            return
        _wait_for_the_stream(project, min(STREAM_WAIT, (occasion.deadline - _now()) / 2))

        def is_worth_retrying(_: Any, run: TaskRun, state: State[Any]) -> bool:
            error = state.result(raise_on_failure=False)
            return work.is_worth_retrying(occasion, error, run.run_count, _now())

        retried = task(
            name=duty.name,
            cache_policy=NO_CACHE,
            retries=LONGEST_DAY_SECONDS // work.retry_seconds,
            retry_delay_seconds=work.retry_seconds,
            retry_condition_fn=is_worth_retrying,
        )
        retried(_attempt)(project, occasion, _Told())


class _Told:
    """Keeps a failure that lasts from filling the log."""

    def __init__(self) -> None:
        self._last: str | None = None

    def is_news(self, message: str) -> bool:
        last, self._last = self._last, message
        return message != last


def _wait_for_the_stream(project: Project, longest: timedelta) -> None:
    """After an outage, a forecast issued at once would miss the readings that have piled up."""
    give_up = _now() + longest
    with suppress(UnavailableError):
        ends = project.log.end_offsets(INPUT_TOPICS)
        while unread_before(project, ends) and _now() < give_up:
            time.sleep(1)


def _attempt(project: Project, occasion: Occasion, told: _Told) -> None:
    duty = occasion.duty
    try:
        report = WORK[duty.step].run(project, occasion.day, _now())
    except Exception as error:
        _note_failure(project, occasion, error, told)
        raise
    for warning in report.warnings:
        logger.warning("%s: %s", duty.name, warning)
    logger.info("%s: %s", duty.name, " ".join(report.summary.split()))
    resolve_alert(project, WORK[duty.step].alert, occasion.day)


def _note_failure(project: Project, occasion: Occasion, error: Exception, told: _Told) -> None:
    """The first failure raises the alert, so that a person can act before the deadline."""
    duty, expected = occasion.duty, isinstance(error, FlexcastError)
    waits = WORK[duty.step].patient and isinstance(error, MissingDataError)
    cause = str(error) if expected else repr(error)
    message = f"{duty.name} for {occasion.day} {'waits' if waits else 'failed'}: {cause}"
    if told.is_news(message):
        logger.log(logging.INFO if waits else logging.ERROR, "%s", message, exc_info=not expected)
    if not waits:
        with suppress(UnavailableError):
            raise_alert(project, WORK[duty.step].alert, occasion.day, _now(), message)


def _now() -> datetime:
    return datetime.now(UTC)
