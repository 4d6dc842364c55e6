import os
import re
import signal
import socket
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import httpx
import pytest

from flexcast.flows.steps import signalling
from flexcast.flows.steps.readiness import unread_messages
from flexcast.infra.records import Kind
from flexcast.infra.settings.toml import SETTINGS_FILE, settings_text
from flexcast.models.calendar import ONE_DAY
from tests.projects import send
from tests.trading import TABLE, alert_kinds, bid, command, published, rows, run, send_history

PATIENCE_SECONDS = 300


class Serve:
    def __init__(self, process, log):
        self.process, self.log = process, log

    def wait_for(self, pattern):
        give_up = time.monotonic() + PATIENCE_SECONDS
        while not (found := re.search(pattern, self.log.read_text())):
            assert self.process.poll() is None, self.log.read_text()
            assert "Traceback" not in self.log.read_text(), self.log.read_text()
            assert time.monotonic() < give_up, self.log.read_text()
            time.sleep(0.05)
        return found

    def descendants(self, count=2):
        """Once there are at least so many."""
        while True:
            table = subprocess.check_output(["ps", "-Ao", "pid=,ppid="], text=True)
            parents = dict(map(int, line.split()) for line in table.splitlines())
            children = {pid for pid, parent in parents.items() if parent == self.process.pid}
            found = children | {pid for pid, parent in parents.items() if parent in children}
            if len(found) >= count:
                return found
            assert self.process.poll() is None, self.log.read_text()

    def stops_cleanly(self):
        started = self.descendants()
        self.process.terminate()
        return self.process.wait() == 0 and not any(map(is_running, started))


def is_running(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True)
    return state.stdout.strip()[:1] not in ("", "Z")


@contextmanager
def serving(project, *options, **variables):
    log, words = project.directory / "log", command("-C", project.directory, "serve", "--port", 0)
    with log.open("w") as file:
        process = subprocess.Popen([*words, *options], stderr=file, env=os.environ | variables)
    try:
        yield Serve(process, log)
    finally:
        process.terminate()
        process.wait()


def project_at_ten_in_the_morning(new_project):
    """Its time zone is chosen for that. Today is bid, but today's prices have not come."""
    timezone = f"Etc/GMT{(datetime.now(UTC).hour - 10 + 12) % 24 - 12:+d}"
    project, today = (
        new_project(timezone=timezone, market={"timezone": timezone}),
        datetime.now(ZoneInfo(timezone)).date(),
    )
    send_history(project, today)
    bid(project, today)
    return project, today


def schedule_the_bid(project, lead_seconds, **operations):
    zone = project.settings.timezone
    due = datetime.now(ZoneInfo(zone)) + timedelta(seconds=lead_seconds + 60)
    table = TABLE | {
        "timezone": zone,
        "market": {"timezone": zone},
        "operations": {"bid_time": f"{due:%H:%M}", **operations},
    }
    (project.directory / SETTINGS_FILE).write_text(settings_text(table))


@pytest.mark.long
def test_the_scheduled_bid_fires_and_missed_signals_wait_for_late_results(new_project):
    project, today = project_at_ten_in_the_morning(new_project)
    periods = project.calendar.periods_of(today)
    for lead_seconds in (25, 150):  # If the start outlasts the lead, the bid is only caught up on.
        schedule_the_bid(project, lead_seconds)
        with serving(project) as serve:
            url = serve.wait_for(r"http://\S+")[0]
            assert httpx.get(f"{url}healthz", trust_env=False).status_code == 200
            if not signalling.is_signalled(project, today):
                serve.wait_for(f"signal for {today} waits: DK1 spot prices")
                send(
                    project,
                    "prices",
                    rows(project.calendar, periods, "price_per_mwh", range(24), zone="DK1"),
                )
                serve.wait_for(f"Signals for {today}")
            serve.wait_for(f"Bid for {today + ONE_DAY}")
            assert serve.stops_cleanly()
        if "catching up on bid" not in serve.log.read_text():
            break
    else:
        pytest.fail(f"the schedule never fired:\n{serve.log.read_text()}")
    assert [made["day"] for made in published(project, "bids")] == [
        f"{today}",
        f"{today + ONE_DAY}",
    ]
    assert not re.search("Traceback|ERROR", serve.log.read_text())


def test_sigterm_during_the_start_exits_with_0_and_leaves_no_process(new_project):
    with serving(new_project()) as serve:
        assert serve.stops_cleanly()


def test_without_the_stream_the_topics_are_left_to_others_and_a_second_serve_is_refused(
    new_project,
):
    project = new_project()
    send(project, "assets", [{"asset_id": "a", "max_kw": 5}])
    with serving(project, "--no-stream") as serve:
        serve.wait_for("the schedules are running")
        second = run("-C", project.directory, "serve", "--port", 0)
        assert (second.returncode, "another `flexcast serve`" in second.stderr) == (1, True)
        assert serve.stops_cleanly()
    assert unread_messages(project, Kind.ASSETS).total() == 1


def test_a_worker_that_dies_is_started_again_and_none_outlives_a_killed_serve(new_project):
    with serving(new_project()) as serve:
        os.kill(min(serve.descendants()), signal.SIGKILL)
        serve.wait_for("ended with status -9; starting again")
        workers = serve.descendants()
        serve.process.kill()
        give_up = time.monotonic() + PATIENCE_SECONDS
        while any(map(is_running, workers)):
            assert time.monotonic() < give_up
            time.sleep(0.1)


@pytest.mark.long
def test_a_failed_submission_raises_an_alert_and_is_retried_until_it_goes_through(new_project):
    project, today = project_at_ten_in_the_morning(new_project)
    schedule_the_bid(project, lead_seconds=-60, submit_command="cat exchange-is-up")
    with serving(project) as serve:
        serve.wait_for("ERROR bid for .* was not submitted")
        assert "submit-failed" in alert_kinds(project)
        (project.directory / "exchange-is-up").touch()
        serve.wait_for(rf"Bid for {today + ONE_DAY} \(version 1, submitted\)")
    assert not {"submit-failed", "bid-failed"} & set(alert_kinds(project))


@pytest.mark.long
def test_a_run_whose_process_is_killed_raises_an_alert_and_is_started_again(new_project):
    project, today = project_at_ten_in_the_morning(new_project)
    kill_once = "sh -c 'test -e killed || { touch killed; kill -9 $PPID; }'"
    schedule_the_bid(project, lead_seconds=-60, submit_command=kill_once)
    with serving(project) as serve:
        serve.wait_for("ERROR bid for .* its process was killed")
        serve.wait_for("(?s)was killed.*catching up on bid")
        assert "bid-failed" in alert_kinds(project)
        serve.wait_for(rf"Bid for {today + ONE_DAY} \(version 1, submitted\)")
    assert "bid-failed" not in alert_kinds(project)
    assert len(published(project, "bids")) == 2  # Today's, and tomorrow's once.


@pytest.mark.long
def test_a_refused_bid_is_one_line_in_the_log(new_project):
    project, _ = project_at_ten_in_the_morning(new_project)
    schedule_the_bid(project, lead_seconds=-60, max_bid_mw=0.1)
    with serving(project) as serve:
        serve.wait_for("ERROR bid for .* is refused")
        time.sleep(40)  # Longer than a retry would wait.
    assert "Traceback" not in serve.log.read_text()
    with closing(sqlite3.connect(project.directory / "prefect/prefect.db")) as database:
        query = "SELECT state_type FROM flow_run WHERE name LIKE 'bid%' AND start_time IS NOT NULL"
        assert database.execute(query).fetchall() == [("FAILED",)]
        logged = database.execute(
            "SELECT count(*) FROM log WHERE message LIKE 'bid for % refused%'"
        )
        assert logged.fetchone() == (1,)


@pytest.mark.long
def test_the_users_own_prefect_server_gets_the_deployments_and_is_waited_for(new_project, tmp_path):
    project, today = project_at_ten_in_the_morning(new_project)
    schedule_the_bid(project, lead_seconds=-60)
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    url = f"http://127.0.0.1:{port}/api"
    quiet = {"PREFECT_SERVER_ANALYTICS_ENABLED": "false", "DO_NOT_TRACK": "1"}
    environment = os.environ | quiet | {"PREFECT_HOME": str(tmp_path), "PREFECT_UI_ENABLED": "0"}
    words = [Path(sys.executable).with_name("prefect"), "server", "start", "--port", str(port)]
    with serving(project, PREFECT_API_URL=url) as serve:
        serve.wait_for("of PREFECT_API_URL cannot be used")
        with subprocess.Popen(words, env=environment, cwd=tmp_path) as server:
            try:
                serve.wait_for(f"Bid for {today + ONE_DAY}")
                assert serve.stops_cleanly()
                flows = httpx.post(f"{url}/flows/filter", trust_env=False).json()
                deployments = httpx.post(f"{url}/deployments/filter", trust_env=False).json()
            finally:
                server.terminate()
    schedules = {d["parameters"]["duty"]: d["schedules"][0]["schedule"] for d in deployments}
    assert schedules.keys() == {"forecast", "bid", "signal", "settle", "refit"}
    assert schedules["signal"]["cron"] == "0 13 * * *"
    assert schedules["signal"]["timezone"] == project.settings.timezone
    assert sorted(flow["name"] for flow in flows) == sorted(schedules)
    assert {d["global_concurrency_limit"]["limit"] for d in deployments} == {1}


@pytest.mark.long
def test_a_serve_elsewhere_stands_by_and_takes_over(new_project, tmp_path):
    shared = {"database": f"sqlite:///{tmp_path}/shared.sqlite"}
    with serving(new_project(**shared), "--no-stream") as first:
        first.wait_for("the schedules are running")
        with serving(new_project(**shared), "--no-stream") as second:
            second.wait_for("standing by")
            assert "schedules are running" not in second.log.read_text()
            assert first.stops_cleanly()
            second.wait_for("(?s)taking over.*the schedules are running")


OLD_RELEASE = """
import os, sys, zlib
from pathlib import Path
from flexcast.flows.prefect_api import prefect_api

with prefect_api(Path(sys.argv[1])):
    from prefect import get_client

    with get_client(sync_client=True) as client:
        name = f"bid-{zlib.crc32(os.fsencode(sys.argv[1])):08x}"
        parameters = {"directory": sys.argv[1], "duty": {"name": "bid"}}
        flow = client.create_flow_from_name("flexcast-duty")
        client.create_deployment(flow, name, parameters=parameters)
"""


@pytest.mark.long
def test_an_upgrade_retires_the_deployments_of_the_single_duty_flow(new_project):
    project = new_project()
    subprocess.run([sys.executable, "-P", "-c", OLD_RELEASE, project.directory], check=True)
    with serving(project, "--no-stream") as serve:
        serve.wait_for("the schedules are running")
    with closing(sqlite3.connect(project.directory / "prefect/prefect.db")) as database:
        names = database.execute("SELECT flow.name FROM deployment JOIN flow ON flow.id = flow_id")
        assert sorted(n for (n,) in names) == ["bid", "forecast", "refit", "settle", "signal"]
