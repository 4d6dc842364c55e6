import json

from tests.projects import hourly, send, stream
from tests.traded_fleet import flexcast


def test_a_new_project_is_well_and_says_what_to_send(new_project):
    result = flexcast(new_project(), "status")
    assert result.exit_code == 0
    assert "flexcast send assets FILE" in result.stdout


def test_a_cleanly_replayed_history_is_no_emergency(traded):
    result = flexcast(traded, "status", "--json")
    status = json.loads(result.stdout)
    assert (result.exit_code, status["ok"]) == (0, True)
    assert status["meters"]["until"] == "2024-10-27T23:00:00Z"
    assert status["trading"]["last_bid"]["state"] == "cleared"
    assert 0 < status["trading"]["imbalance"] < 1
    assert "cleared: for 2024-10-28" in flexcast(traded, "status").stdout


def test_what_needs_a_person_fails_the_command_and_is_named(new_project):
    project = new_project()
    send(project, "readings", hourly("new\x1b[2Jcomer", [1, 2]))
    stream(project)
    text, as_json = flexcast(project, "status"), flexcast(project, "status", "--json")
    assert (text.exit_code, as_json.exit_code) == (1, 1)
    assert "1 meter of no registered asset: new [2Jcomer" in text.stdout
    assert json.loads(as_json.stdout)["meters"]["unregistered"] == ["new\x1b[2Jcomer"]
