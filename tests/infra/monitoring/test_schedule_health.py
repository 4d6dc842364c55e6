from datetime import timedelta

import pytest

from flexcast.flows.steps.run_records import record_run
from flexcast.infra.monitoring.checks import Check
from flexcast.infra.monitoring.findings import findings
from flexcast.infra.monitoring.health import check_health
from flexcast.infra.monitoring.metrics import exposition
from flexcast.infra.store import schedule
from flexcast.infra.store.schedule import RunState
from flexcast.models.trading.timetable import last_occasion
from tests.trading import during


@pytest.fixture
def hold(monkeypatch):
    def hold_at(project, moment, holder="first"):
        monkeypatch.setattr(schedule, "_store_clock", lambda _: int(moment.timestamp()))
        with project.store.write() as connection:
            return schedule.hold(connection, holder).holder

    return hold_at


def ran(project, name, moment, state=RunState.DONE):
    turn = last_occasion(project.settings.scheduled[name], project.calendar, moment)
    record_run(project, turn, state, moment)


def told(project, now):
    found = findings(check_health(project, now), project.settings)
    return [(f.needs_person, f.message) for f in found if f.check == Check.SCHEDULE]


def test_the_lease_passes_on_only_once_it_has_run_out(new_project, hold):
    project = new_project()
    assert hold(project, during(9)) == "first"
    assert hold(project, during(9) + timedelta(seconds=59), "second") == "first"
    assert hold(project, during(9, 1), "second") == "second"
    assert hold(project, during(9, 1)) == "second"


def test_a_project_that_has_never_been_served_owes_no_duty(new_project):
    assert told(new_project(), during(11, 30)) == []


def test_a_duty_that_did_not_start_needs_a_person_until_it_has_run(new_project, hold):
    project = new_project()
    hold(project, during(10, 30))
    ran(project, "correct", during(11, 2))
    hold(project, during(11, 4))
    assert told(project, during(11, 4)) == []
    hold(project, during(11, 10))
    ((needs_person, message),) = told(project, during(11, 10))
    assert needs_person
    assert message.startswith("bid is overdue since 2024-04-24 11:00")
    metrics = exposition(check_health(project, during(11, 10)), project.settings).decode()
    assert 'flexcast_duty_overdue{duty="bid"} 1.0' in metrics
    ran(project, "bid", during(11, 10))
    assert told(project, during(11, 10)) == []


def test_a_serve_that_died_in_mid_run_needs_a_person(new_project, hold):
    project = new_project()
    hold(project, during(11))
    ran(project, "bid", during(11), RunState.RUNNING)
    message = "Nothing keeps the schedule. Overdue: bid, correct. Start `flexcast serve`."
    assert told(project, during(11, 10)) == [(True, message)]
