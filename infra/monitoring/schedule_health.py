"""Whether the schedule is kept: each duty's last and next run."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta

import sqlalchemy as sa

from flexcast.infra.messages.timestamps import moment_at
from flexcast.infra.settings.toml import Settings
from flexcast.infra.store import schedule
from flexcast.infra.store.schedule import DutyRun, RunState
from flexcast.models.trading.timetable import Occasion, last_occasion, next_occasion

GRACE = timedelta(minutes=5)
"""How late a run may start. A choice: several times what a start takes on a busy machine."""
WATCHED_FOR = timedelta(days=7)
"""After the last `serve` stopped. A choice: by then the project is taken to be run without one."""


@dataclass(frozen=True)
class DutyStanding:
    name: str
    last_run_at: datetime | None
    last_day: date | None
    last_state: str | None
    """One of `RunState`."""
    next_run_at: datetime
    overdue_since: datetime | None
    """When the turn was due that nobody has done, or is doing."""
    deadline: datetime
    """Of the latest turn."""


@dataclass(frozen=True)
class Schedule:
    kept_by: str | None
    """The running `serve`, by its host and directory."""
    duties: tuple[DutyStanding, ...]
    """Empty for a project that is run without `serve`."""


def schedule_health(connection: sa.Connection, settings: Settings, now: datetime) -> Schedule:
    lease, calendar = schedule.lease(connection), settings.calendar
    if lease is None or moment_at(lease.expires_at) + WATCHED_FOR < now:
        return Schedule(None, ())
    is_kept, runs, standings = now < moment_at(lease.expires_at), schedule.last_runs(connection), []
    for name, duty in settings.scheduled.items():
        run, turn = runs.get(name), last_occasion(duty, calendar, now - GRACE)
        is_owed = turn.due >= moment_at(lease.watched_since) or run is not None
        standings.append(
            DutyStanding(
                name,
                moment_at(run.at) if run else None,
                run.day if run else None,
                run.state if run else None,
                next_occasion(duty, calendar, now).due,
                turn.due if is_owed and not _is_seen_to(turn, run, is_kept, now) else None,
                turn.deadline,
            )
        )
    return Schedule(lease.holder if is_kept else None, tuple(standings))


def _is_seen_to(turn: Occasion, run: DutyRun | None, is_kept: bool, now: datetime) -> bool:
    """A run that failed has raised an alert of its own."""
    if run is None or moment_at(run.due) < turn.due:
        return False
    has_ended = run.state in (RunState.DONE, RunState.FAILED)
    return has_ended or (is_kept and now < turn.deadline + GRACE)
