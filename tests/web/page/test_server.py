import math
import socket
from dataclasses import replace

import httpx
import pytest
from prometheus_client.parser import text_string_to_metric_families

from flexcast.infra.project import Project
from flexcast.models.errors import FlexcastError
from flexcast.web.page.server import serve_page
from tests.projects import hourly, office, send, stream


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
