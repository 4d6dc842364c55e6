import math
import socket
from dataclasses import replace

import httpx
import pytest
from prometheus_client.parser import text_string_to_metric_families

from flexcast.infra.project import Project
from flexcast.models.errors import FlexcastError
from flexcast.web.listening import listen, serving, url_of
from flexcast.web.page.access import PageAccess
from flexcast.web.page.routes import application
from flexcast.web.page.server import serve_page
from tests.projects import MONDAY, hourly, office, send, stream


def get(url, **options):
    return httpx.get(url, trust_env=False, timeout=60, **options)


def metrics(project):
    with serve_page(project, port=0) as url:
        families = text_string_to_metric_families(get(f"{url}metrics").text)
    samples = (sample for family in families for sample in family.samples)
    return {(s.name.removeprefix("flexcast_"), *s.labels.values()): s.value for s in samples}


def test_an_empty_project_has_its_lag_and_dead_letters_at_zero(new_project):
    found = metrics(new_project())
    assert found["consumer_lag", "readings"] == found["dead_letters_total", "bad_json"] == 0
    assert found["bid_state", "none"] == 1
    assert math.isnan(found["imbalance_ratio",])


def test_metrics_count_what_was_sent(new_project):
    project = new_project()
    project.log.publish("readings", [(b"a", b"{")])
    send(project, "readings", hourly("a", [1, 2]))
    stream(project)
    send(project, "readings", hourly("a", [1, 2, 3, 4]))
    found = metrics(project)
    assert (found["messages_total", "readings"], found["consumer_lag", "readings"]) == (3, 4)
    assert found["dead_letters_total", "bad_json"] == found["meters", "unregistered"] == 1
    assert found["last_reading_timestamp_seconds",] == 1_711_936_800  # 2024-04-01T02:00Z
    assert (found["problems", "dead_letters"], found["problems", "silent"]) == (1, 0)


def test_without_its_database_it_is_alive_and_says_what_is_down(new_project):
    made = new_project()
    project = Project(made.directory, replace(made.settings, database="sqlite:///gone/store"))
    assert (metrics(project)["up", "store"], metrics(project)["up", "topics"]) == (0, 1)
    with serve_page(project, port=0) as url:
        assert get(f"{url}healthz").text == "ok\n"
        assert "The store cannot be read" in get(url).text
        assert get(f"{url}asset.json?id=a").status_code == 503


def test_it_listens_on_loopback_only_reads_and_stops(new_project):
    with serve_page(new_project(), port=0) as url:
        assert url.startswith("http://127.0.0.1:")
        assert httpx.post(url, trust_env=False).status_code == 405
        assert get(url, headers={"Host": "elsewhere.example"}).status_code == 400
        assert get(f"{url}asset.json?id=nobody").status_code == 404
    with pytest.raises(httpx.ConnectError):
        get(url)


def test_a_busy_port_is_one_clear_error(new_project):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with (
            pytest.raises(FlexcastError, match=f"port {port} on 127.0.0.1 is in use"),
            serve_page(new_project(), port=port),
        ):
            pass


def test_postgresql_gives_the_same_page_as_sqlite(new_project, postgres):
    answers = []
    for project in (new_project(), new_project(database=postgres)):
        send(project, "assets", [{"asset_id": name, "max_kw": 40} for name in ("a", "B")])
        send(project, "readings", [*hourly("a", office(5)), *hourly("B", office(3))])
        stream(project)
        with serve_page(project, port=0) as url:
            overview, asset = (
                get(url + path).json() for path in ("overview.json", "asset.json?id=a")
            )
        answers.append((overview["fleet"], overview["assets"], asset))
    assert answers[0] == answers[1]
    assert answers[1][1]["meter"] == ["silent", "reporting"]


def test_behind_a_proxy_it_answers_only_to_the_names_that_it_is_given(new_project):
    hosts = {"Flex.example:443": 200, "192.0.2.7:8050": 200, "[::1]": 200, "other.example": 400}
    with serve_page(new_project(), port=0, names=["flex.example"]) as url:
        for host, status in hosts.items():
            assert get(f"{url}overview.json", headers={"Host": host}).status_code == status


def test_on_every_address_only_the_metrics_answer_to_any_name(new_project):
    app = application(new_project(), lambda: MONDAY)
    app.middleware("http")(PageAccess(["0.0.0.0"], None, metrics_by_any_name=True).check)
    with listen("127.0.0.1", 0, "--port") as listener, serving(app, listener):
        for path, status in (("", 400), ("metrics", 200)):
            reply = get(url_of(listener) + path, headers={"Host": "other.example"})
            assert reply.status_code == status


def test_with_a_password_only_the_health_check_is_open(new_project, monkeypatch):
    monkeypatch.setenv("FLEXCAST_PAGE_PASSWORD", "rød:grød")
    with serve_page(new_project(), port=0) as url:
        for path in ("", "overview.json", "asset.json?id=a", "metrics"):
            for wrong in ({}, {"auth": ("me", "rød")}, {"headers": {"Authorization": "Basic ?x"}}):
                assert get(url + path, **wrong).status_code == 401
        assert get(url, auth=("anyone", "rød:grød")).status_code == 200
        assert get(f"{url}healthz").status_code == 200
