import subprocess
import sys
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from flexcast.actions.erase import erase_asset
from flexcast.actions.pause import pause
from flexcast.infra.loading.fleet_day import load_fleet
from flexcast.infra.publishing.signals import publish_signals, relay
from flexcast.infra.store import signal_runs
from flexcast.infra.store.signal_runs import Cause
from tests.projects import send, stream
from tests.trading import DAY, EVE, FLAT, revisions, sent


@pytest.fixture(params=["sqlite", "postgres"])
def project(request, new_project):
    on_postgres = request.param == "postgres"
    project = new_project(
        **({"database": request.getfixturevalue("postgres")} if on_postgres else {})
    )
    send(project, "assets", [{"asset_id": name, "max_kw": 5} for name in "ab"])
    stream(project)
    return project


def fleet_of(project):
    with project.store.read() as connection:
        return load_fleet(connection, project.settings, DAY, outlooks={})


def publish(project, fleet, prices, crash=False):
    with project.store.write() as connection:
        prices = np.broadcast_to(prices, (2, 24))
        publish_signals(connection, project.settings, fleet, prices, Cause.PLAN, EVE)
        if crash:
            raise KeyboardInterrupt
    relay(project)


def test_runs_at_the_same_time_never_share_a_revision(project):
    fleet = fleet_of(project)
    with ThreadPoolExecutor(6) as pool:
        list(pool.map(lambda price: publish(project, fleet, float(price)), range(12)))
    contents = defaultdict(set)
    for message in revisions(project):
        contents[message["revision"]].add(message["price_per_mwh"])
    assert list(contents) == list(range(1, 13))
    assert all(len(prices) == 1 for prices in contents.values())
    assert set(sent(project, "a")) == contents[12]


def test_a_run_that_dies_leaves_no_trace_of_its_revision(project):
    with pytest.raises(KeyboardInterrupt):
        publish(project, fleet_of(project), 10.0, crash=True)
    publish(project, fleet_of(project), 20.0)
    assert {(m["revision"], m["price_per_mwh"]) for m in revisions(project)} == {(1, 20.0)}


def test_only_the_periods_with_a_price_are_sent(project):
    prices = np.full((2, 24), np.nan)
    prices[0, [0, 5, 6, 23]] = 0, -5, 6, 23
    publish(project, fleet_of(project), prices)
    assert [(m["start"][11:13], m["price_per_mwh"]) for m in revisions(project)] == [
        ("22", 0),
        ("03", -5),
        ("04", 6),
        ("21", 23),
    ]


def test_a_pause_or_an_erasure_during_planning_is_honoured(project):
    fleet = fleet_of(project)
    pause(project, "a", "", EVE)
    erase_asset(project, "b")
    publish(project, fleet, 10.0)
    assert {(m["asset_id"], m["price_per_mwh"]) for m in revisions(project)} == {("a", FLAT)}


@pytest.mark.long
def test_twenty_kills_lose_no_revision_and_give_none_two_contents(project):
    code = (
        "import pathlib, random, sys; from flexcast.infra.project import Project\n"
        "from tests.infra.publishing.test_signals import fleet_of, publish\n"
        "project = Project.open(pathlib.Path(sys.argv[1])); print(flush=True)\n"
        "while True: publish(project, fleet_of(project), random.random())"
    )
    for delay in np.random.default_rng(0).uniform(0.1, 0.5, 20):
        words = [sys.executable, "-c", code, project.directory]
        with subprocess.Popen(words, stdout=subprocess.PIPE, cwd=Path(__file__).parents[3]) as run:
            run.stdout.readline()
            time.sleep(delay)
            run.kill()
    relay(project)
    contents = defaultdict(set)
    for m in revisions(project):
        contents[m["revision"]].add((m["asset_id"], m["start"], m["price_per_mwh"]))
    with project.store.read() as connection:
        assert sorted(contents) == [run.revision for run in signal_runs.of_day(connection, DAY)]
    assert {len(messages) for messages in contents.values()} == {48}
