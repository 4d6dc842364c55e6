"""Real processes on Kafka and PostgreSQL, killed at random, against an undisturbed run."""

import json
import random
import subprocess
import sys
import time
from collections import Counter
from contextlib import ExitStack
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pytest

from flexcast.infra.store import bids, outbox, signal_runs
from flexcast.models.simulation import synthetic
from flexcast.models.simulation.fleets import mixed_fleet
from flexcast.pipelines.source import find_backlog
from tests.projects import hourly, send, stream
from tests.traded_fleet import flexcast

FLEXCAST = Path(sys.executable).with_name("flexcast")
FIRST_DAY = date(2024, 4, 1)
EXPORTS = ("intervals", "prices", "forecasts", "models", "envelopes", "bids", "signals")
PATIENCE_S = 300


def wait_for(condition, pause_s=0.02):
    deadline = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < deadline, f"gave up waiting for {condition}"
        time.sleep(pause_s)


def run_scenario(project, days, traded_days, runner):
    """A fleet that is shown the spot price is metered day by day, and its last days are traded."""
    calendar, fleet = project.calendar, mixed_fleet(timedelta(hours=1))[::2]
    dates = [FIRST_DAY + timedelta(days=n) for n in range(1, days + 1)]
    periods = range(calendar.periods_of(FIRST_DAY).start, calendar.periods_of(dates[-1]).stop)
    start, spot = calendar.start_of(periods.start), synthetic.spot_per_mwh(calendar, periods)
    send(project, "assets", [{"asset_id": a.asset_id, "max_kw": a.max_kw} for a in fleet])
    prices = hourly("DK1", spot, start, "price_per_mwh")
    send(project, "prices", [{"zone": row.pop("asset_id"), **row} for row in prices])
    for asset in fleet:
        shown = spot[: len(spot) - 24 * traded_days]
        send(project, "signals", hourly(asset.asset_id, shown, start, "price_per_mwh"))
    now = periods.start
    for day in dates:
        span, now = range(now, calendar.signal_period(day)), calendar.signal_period(day)
        for period in span:
            moment, ahead = calendar.start_of(period), spot[period - periods.start :][:24]
            used = {a.asset_id: np.round(a.step(moment, ahead), 3) for a in fleet}
            send(
                project, "readings", [hourly(name, [kwh], moment)[0] for name, kwh in used.items()]
            )
        send(project, "readings", [{"asset_id": fleet[0].asset_id, "kwh": f"unusable on {day}"}])
        runner.work_off()
        if day in dates[len(dates) - traded_days :]:
            runner.trade("bid", day)
            runner.trade("signal", day)
    runner.finish()


class Undisturbed:
    def __init__(self, project):
        self.project = project

    def work_off(self):
        stream(self.project)

    finish = work_off

    def trade(self, command, day):
        subprocess.run(
            [FLEXCAST, "-C", self.project.directory, command, f"--day={day}"], check=True
        )


class Disturbed(ExitStack):
    """Two stream processes. Each day's readings meet the next mishap while they are worked off."""

    def __init__(self, project, mishaps):
        super().__init__()
        self.project, self.mishaps = project, list(mishaps)
        self.random = random.Random(4)
        self.seen = Counter()
        self.streams = [self._start("stream"), self._start("stream")]

    def work_off(self):
        if self.mishaps:
            waiting = self._waiting()
            wait_for(lambda: self._waiting() < waiting or not waiting)
            time.sleep(self.random.uniform(0, 0.3))
            self.seen["mishaps during work"] += self._waiting() > 0
            self.mishaps.pop(0)(self)
        wait_for(lambda: not self._waiting(), pause_s=0.1)

    def kill_a_stream(self):
        victim = self.streams.pop(self.random.randrange(2))
        victim.kill()
        self.streams.append(self._start("stream"))

    def trade(self, command, day):
        """Killed once its result is stored, which is about when it is being published."""
        stored = {"bid": bids.of_day, "signal": signal_runs.last_plan}[command]
        first = self._start(command, f"--day={day}")

        def is_stored():
            with self.project.store.read() as connection:
                return stored(connection, day) or first.poll() is not None

        wait_for(is_stored, pause_s=0.005)
        first.kill()
        self.seen["flows killed"] += first.wait() == -9
        assert self._start(command, f"--day={day}").wait(PATIENCE_S) == 0

    def finish(self):
        def is_published():
            with self.project.store.read() as connection:
                return not outbox.waiting(connection)

        wait_for(lambda: is_published() and not self._waiting())
        assert not self.mishaps

    def _start(self, *arguments):
        process = subprocess.Popen([FLEXCAST, "-C", self.project.directory, *arguments])
        self.callback(process.wait)
        self.callback(process.kill)
        return process

    def _waiting(self):
        assert [process.poll() for process in self.streams] == [None, None], "a stream gave up"
        backlog = find_backlog(self.project)
        return backlog.messages + len(backlog.assets)


def unprefixed(project, text):
    return text.replace(project.settings.topics.prefix, "")


def published(project, topic):
    """The distinct messages: one that was published twice with the same content counts once."""
    return {
        unprefixed(project, value.decode())
        for (_, partition), end in project.log.end_offsets([topic]).items()
        for value in project.log.read(topic, partition, 0, end + 1).values
    }


def exported(project, what):
    return unprefixed(project, flexcast(project, "export", what).stdout).splitlines()


def assert_same_results(disturbed, undisturbed):
    for what in (*EXPORTS, "dead-letters"):
        assert exported(disturbed, what) == exported(undisturbed, what), what
    for topic in ("forecasts", "envelopes", "bids", "signals", "dead-letters"):
        assert published(disturbed, topic) == published(undisturbed, topic), topic


@pytest.fixture
def projects(new_project, kafka, postgres_server, prefix):
    return [
        new_project(
            database=postgres_server.new_database(),
            topics={"kafka": kafka, "prefix": f"{prefix}-{batch_size}"},
            stream={"batch_size": batch_size},
        )
        for batch_size in (7, 100_000)
    ]


def test_a_killed_stream_and_a_crashed_database_change_nothing(projects, postgres_server, capfd):
    disturbed, undisturbed = projects
    run_scenario(undisturbed, 3, 0, Undisturbed(undisturbed))
    with Disturbed(
        disturbed, [Disturbed.kill_a_stream, lambda _: postgres_server.restart()]
    ) as run:
        run_scenario(disturbed, 3, 0, run)
    assert_same_results(disturbed, undisturbed)
    assert published(disturbed, "forecasts")
    assert "Traceback" not in capfd.readouterr().err


@pytest.mark.long
def test_twenty_kills_and_crashes_of_both_servers_change_nothing(
    projects, kafka_server, postgres_server
):
    disturbed, undisturbed = projects
    mishaps = [Disturbed.kill_a_stream] * 20
    mishaps += [lambda _: kafka_server.restart(), lambda _: postgres_server.restart()]
    random.Random(1).shuffle(mishaps)
    run_scenario(undisturbed, 23, 2, Undisturbed(undisturbed))
    with Disturbed(disturbed, mishaps) as run:
        run_scenario(disturbed, 23, 2, run)
    print(run.seen)

    assert_same_results(disturbed, undisturbed)
    assert run.seen["mishaps during work"] > 10
    assert run.seen["flows killed"] == 4
    assert len(published(disturbed, "bids")) == 2
    signals = [json.loads(value) for value in published(disturbed, "signals")]
    revisions = Counter(
        (s["asset_id"], s["start"], s["revision"]) for s in signals if "revision" in s
    )
    assert set(revisions.values()) == {1}
    assert len(revisions) == len({s["asset_id"] for s in signals}) * 2 * 24
