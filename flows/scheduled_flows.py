"""The flow that Prefect runs for each step of the timetable, under that step's name.

Its work is one task, which Prefect tries again until it succeeds or its deadline passes.
"""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from prefect import Flow, flow, task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State, TaskRun
from prefect.logging.handlers import APILogHandler
from prefect.runtime import flow_run

from flexcast.flows.scheduled_work import WORK
from flexcast.flows.steps.alerting import raise_alert, resolve_alert
from flexcast.flows.steps.readiness import unread_before
from flexcast.flows.steps.run_records import record_run
from flexcast.infra.logs import log_to_standard_error
from flexcast.infra.project import Project
from flexcast.infra.store import states
from flexcast.infra.store.schedule import RunState
from flexcast.infra.topics.log import INPUT_TOPICS
from flexcast.models.errors import FlexcastError, MissingDataError, UnavailableError
from flexcast.models.trading.timetable import Occasion, Step, last_occasion

STREAM_WAIT = timedelta(minutes=10)
"""A choice: enough for the stream to read a night's backlog of a large fleet."""
LONGEST_DAY_SECONDS = 25 * 3600
"""That of the autumn clock change."""

logger = logging.getLogger(__name__)


def _flow_of(step: Step) -> Flow[[Path, str], None]:
    def run(directory: Path, duty: str) -> None:
        log_to_standard_error()
        with _in_the_runs_log(), Project.open(directory) as project:
            # Prefect's times are of pendulum's classes, and so would be the dates made from them.
            due = datetime.fromtimestamp(flow_run.scheduled_start_time.timestamp(), UTC)
            _take_turn(
                project, last_occasion(project.settings.scheduled[duty], project.calendar, due)
            )

    run.__name__ = step.name
    about = f"flexcast's {step}, for the day that the run is scheduled for."
    return flow(name=step.value, description=about, flow_run_name="{duty}")(run)


FLOWS = {step: _flow_of(step) for step in WORK}
# A deployment finds its flow by module and name.
globals().update({step.name: each for step, each in FLOWS.items()})


def _take_turn(project: Project, occasion: Occasion) -> None:
    name, work = occasion.duty.name, WORK[occasion.duty.step]
    if _now() >= occasion.deadline:
        logger.warning("%s for %s is skipped: its deadline has passed", name, occasion.day)
        return
    record_run(project, occasion, RunState.RUNNING, _now())
    _wait_for_the_stream(project, min(STREAM_WAIT, (occasion.deadline - _now()) / 2))

    def is_worth_retrying(_: Any, run: TaskRun, state: State[Any]) -> bool:
        error = state.result(raise_on_failure=False)
        return work.is_worth_retrying(occasion, error, run.run_count, _now())

    retried = task(
        name=name,
        cache_policy=NO_CACHE,
        retries=LONGEST_DAY_SECONDS // work.retry_seconds,
        retry_delay_seconds=work.retry_seconds,
        retry_condition_fn=is_worth_retrying,
    )
    retried(_attempt)(project, occasion, _LastFailure())


@contextmanager
def _in_the_runs_log() -> Iterator[None]:
    """Show flexcast's own log beside the run in Prefect, too."""
    ours, handler = logging.getLogger("flexcast"), APILogHandler()
    ours.addHandler(handler)
    try:
        yield
    finally:
        ours.removeHandler(handler)


class _LastFailure:
    """Keeps a failure that lasts from filling the log."""

    def __init__(self) -> None:
        self._message: str | None = None

    def is_news(self, message: str) -> bool:
        last, self._message = self._message, message
        return message != last


def _wait_for_the_stream(project: Project, longest: timedelta) -> None:
    """After an outage, a forecast issued at once would miss the readings that have piled up."""
    give_up = _now() + longest
    with suppress(UnavailableError):
        ends = project.log.end_offsets(INPUT_TOPICS)
        while (unread_before(project, ends) or _is_learning(project)) and _now() < give_up:
            time.sleep(1)


def _is_learning(project: Project) -> bool:
    with project.store.read() as connection:
        return bool(states.behind(connection, 1))


def _attempt(project: Project, occasion: Occasion, last: _LastFailure) -> None:
    name, work = occasion.duty.name, WORK[occasion.duty.step]
    try:
        report = work.run(project, occasion, _now())
    except Exception as error:
        _note_failure(project, occasion, error, last)
        raise
    resolve_alert(project, work.alert, occasion.day, work.subject(occasion.duty))
    record_run(project, occasion, RunState.DONE, _now())
    for warning in report.warnings:
        logger.warning("%s: %s", name, warning)
    logger.info("%s: %s", name, " ".join(report.summary.split()))


def _note_failure(
    project: Project, occasion: Occasion, error: Exception, last: _LastFailure
) -> None:
    """The first failure raises the alert, so that a person can act before the deadline."""
    work, expected = WORK[occasion.duty.step], isinstance(error, FlexcastError)
    waits = work.patient and isinstance(error, MissingDataError)
    cause = str(error) if expected else repr(error)
    message = f"{occasion.duty.name} for {occasion.day} {'waits' if waits else 'failed'}: {cause}"
    if last.is_news(message):
        logger.log(logging.INFO if waits else logging.ERROR, "%s", message, exc_info=not expected)
    record_run(project, occasion, RunState.WAITING if waits else RunState.FAILED, _now())
    if not waits:
        with suppress(UnavailableError):
            raise_alert(
                project, work.alert, occasion.day, _now(), message, work.subject(occasion.duty)
            )


def _now() -> datetime:
    return datetime.now(UTC)
