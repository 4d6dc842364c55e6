import logging
from datetime import timedelta

import pytest

from flexcast.actions.acknowledge import acknowledge
from flexcast.actions.erase import erase_asset
from flexcast.flows.steps.alerting import raise_alert, resolve_alert
from flexcast.infra.alerts.messenger import Messenger
from flexcast.infra.alerts.recipients import recipients
from flexcast.infra.monitoring.findings import findings
from flexcast.infra.monitoring.health import check_health
from flexcast.infra.store.alerts import AlertKind
from flexcast.models.errors import FlexcastError, UnavailableError
from tests.projects import HOUR, MONDAY, hourly, send, stream
from tests.traded_fleet import flexcast

MINUTE = timedelta(minutes=1)
SETTLING = AlertKind.SETTLE_FAILED, MONDAY.date()


@pytest.fixture
def project(new_project):
    project = new_project()
    raise_alert(project, *SETTLING, MONDAY, "no prices")
    return project


def rounds(project, *minutes):
    """Each by a new messenger, as after a restart."""
    for minute in minutes:
        Messenger(project, recipients())(MONDAY + minute * MINUTE)


def urgent(project, now=MONDAY):
    return [
        f.check for f in findings(check_health(project, now), project.settings) if f.needs_person
    ]


def strangers(project, *names):
    send(project, "readings", [row for name in names for row in hourly(name, [1, 2])])
    stream(project)


@pytest.mark.parametrize("database", ["sqlite", "postgres"])
def test_each_address_is_told_once_across_restarts_and_retries(
    new_project, request, database, hooks
):
    settings = {"database": request.getfixturevalue(database)} if database == "postgres" else {}
    project = new_project(**settings)
    for minute, cause in ((0, "no prices"), (1, "still none"), (300, "none yet")):
        raise_alert(project, *SETTLING, MONDAY + minute * MINUTE, cause)
        rounds(project, minute)
    (told,) = hooks.got["chat"]
    assert told.startswith("settle-failed for 2024-04-01: no prices")
    assert hooks.got["pager"] == [told]


def test_an_address_that_was_down_gets_what_it_missed_and_status_says_so(project, hooks, caplog):
    caplog.set_level(logging.DEBUG, "apprise")
    hooks.down.add("pager")
    rounds(project, 0)
    resolve_alert(project, *SETTLING)
    rounds(project, 1, 60)
    assert urgent(project, MONDAY + HOUR) == ["delivery"]
    hooks.down.clear()
    rounds(project, 61, 62)
    assert [len(got) for got in hooks.got.values()] == [1, 1]
    assert "no longer stands" in hooks.got["pager"][0]
    assert urgent(project, MONDAY + HOUR) == []
    assert "s3cret" not in caplog.text
    assert not any(
        b"s3cret" in path.read_bytes() for path in project.directory.glob("store.sqlite*")
    )


@pytest.mark.parametrize(("quiet_minutes", "times_told"), [(2, 1), (15, 2)])
def test_a_fault_that_returns_is_new_only_after_a_calm(project, hooks, quiet_minutes, times_told):
    rounds(project, 0)
    resolve_alert(project, *SETTLING)
    rounds(project, quiet_minutes)
    raise_alert(project, *SETTLING, MONDAY, "again")
    rounds(project, quiet_minutes + 1)
    assert len(hooks.got["chat"]) == times_told


def test_a_store_that_is_away_is_told_once(new_project, hooks, monkeypatch):
    def full():
        raise UnavailableError("the disk is full")

    project = new_project()
    messenger = Messenger(project, recipients())
    with monkeypatch.context() as outage:
        outage.setattr(project.store, "write", full)
        messenger(MONDAY)
        messenger(MONDAY + MINUTE)
    messenger(MONDAY + 2 * MINUTE)
    (told,) = hooks.got["chat"]
    assert "the disk is full" in told


def test_an_acknowledgement_lasts_its_time_or_until_the_fault_doubles(new_project, hooks):
    project, now = new_project(), MONDAY + 3 * HOUR
    strangers(project, "a", "b")
    acknowledge(project, None, HOUR, now)
    strangers(project, "c")
    rounds(project, 181)
    assert (urgent(project, now), hooks.got["chat"]) == ([], [])
    assert urgent(project, now + HOUR) == ["unregistered"]
    strangers(project, "d")
    rounds(project, 182)
    assert (urgent(project, now), len(hooks.got["chat"])) == (["unregistered"], 1)


def test_an_acknowledged_alert_fails_no_status_but_all_is_not_well(new_project):
    project = new_project()
    strangers(project, "a")
    key = flexcast(project, "alerts").stdout.split()[0]
    flexcast(project, "alerts", "acknowledge", key)
    status = flexcast(project, "status")
    assert (status.exit_code, "All is well" in status.stdout) == (0, False)
    assert "1 meter of no registered asset" in status.stdout
    flexcast(project, "alerts", "acknowledge", "--all", "--hours", "0")
    assert flexcast(project, "status").exit_code == 1
    with pytest.raises(FlexcastError, match="no alert 'beef' stands"):
        flexcast(project, "alerts", "acknowledge", "beef")


def test_an_erased_asset_is_not_named_in_a_late_alert(new_project, hooks):
    project = new_project()
    strangers(project, "mrs-holm")
    hooks.down.add("chat")
    rounds(project, 180)
    erase_asset(project, "mrs-holm")
    hooks.down.clear()
    rounds(project, 181)
    assert "mrs-holm" not in hooks.got["chat"][0]


def test_a_bad_address_is_named_by_its_place_alone(project, hooks, monkeypatch):
    hooks.down.add("pager")
    with pytest.raises(FlexcastError, match=r"not taken by address 2 of FLEXCAST_ALERT_URLS$"):
        flexcast(project, "alerts", "test")
    monkeypatch.setenv("FLEXCAST_ALERT_URLS", "nonsense://s3cret")
    with pytest.raises(FlexcastError, match="address 1 of") as refusal:
        recipients()
    assert "s3cret" not in str(refusal.value)
