"""Tell `status` how a duty's run is going."""

from contextlib import suppress
from datetime import datetime

from flexcast.infra.project import Project
from flexcast.infra.store import schedule
from flexcast.infra.store.schedule import DutyRun, RunState
from flexcast.models.errors import UnavailableError
from flexcast.models.trading.timetable import Occasion


def record_run(project: Project, occasion: Occasion, state: RunState, now: datetime) -> None:
    """A store that is away is a finding of its own, and must not hide the run's own error."""
    due, at = int(occasion.due.timestamp()), int(now.timestamp())
    with suppress(UnavailableError), project.store.write() as connection:
        schedule.record(connection, DutyRun(occasion.duty.name, occasion.day, due, at, state))


def is_done(project: Project, occasion: Occasion) -> bool:
    with project.store.read() as connection:
        run = schedule.last_runs(connection).get(occasion.duty.name)
    return run is not None and (run.due, run.state) == (occasion.due.timestamp(), RunState.DONE)
