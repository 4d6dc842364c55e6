"""Two hundred seeded faults on real Kafka and PostgreSQL, against an undisturbed run.

The faults and their order come from the seed. Each is set off by a request that the stream makes
about new readings, so it strikes work in progress; the exact moment is the machine's.
"""

import multiprocessing
import os
import random
import signal
import threading
import time
from collections import Counter
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import sqlalchemy as sa

from flexcast.infra.project import Project
from flexcast.infra.services.kafka_broker import LocalKafka
from flexcast.infra.services.process import LOOPBACK, claim_port
from flexcast.infra.store import dead_letters, outbox, states
from flexcast.models.errors import UnavailableError
from flexcast.pipelines.source import find_backlog
from tests.pipelines.test_stream import results, streamed
from tests.projects import hourly, office, send
from tests.services import skip_unless_installed
from tests.soak import worker
from tests.soak.proxy import Cut, Proxy

FAULTS = {
    "kill": 36,
    "short pause": 20,
    "pause past the session": 16,
    "rebalance": 28,
    "database request cut": 24,
    "database answer cut": 24,
    "broker request cut": 24,
    "broker answer cut": 24,
    "database crash": 3,
    "broker crash": 1,
}
NAMES = [f"site-{number}" for number in range(8)]
PATIENCE_S = 240
PRODUCE, FETCH = b"\0\0", b"\0\1"
"""The numbers of Kafka's requests, which follow a request's length."""


def hours_of_readings(count):
    """Every hour also corrects an earlier one twice, so that a repeat leaves a trace."""
    fleet = [hourly(name, office(count // 24 + 1, seed)) for seed, name in enumerate(NAMES)]
    for hour in range(count):
        corrections = [
            own[hour // 2] | {"kwh": kwh + hour % 3} for own in fleet for kwh in (18, 21)
        ]
        yield [*(own[hour] for own in fleet), *corrections, {"asset_id": NAMES[hour % 8]}]


def context_for(hours):
    prices = np.random.default_rng(0).uniform(20, 140, hours + 48)
    return {
        "assets": [{"asset_id": name, "max_kw": 100} for name in NAMES],
        "signals": [m for name in NAMES for m in hourly(name, prices, field="price_per_mwh")],
    }


def wait_for(what, condition):
    deadline = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)


class Soak(ExitStack):
    """Streams that reach the broker through one proxy, and the database each through its own."""

    def __init__(self, folder, postgres_server, seed):
        super().__init__()
        self.random, self.postgres = random.Random(seed), postgres_server
        self.database = sa.make_url(postgres_server.new_database())
        self.workers, self.victim = {}, None
        self._trap, self._lock, self._sprung = None, threading.Lock(), threading.Event()
        self._forks = multiprocessing.get_context("forkserver")
        self._forks.set_forkserver_preload(["tests.soak.warm"])
        direct, behind, controller = claim_port(), claim_port(), claim_port()
        self.proxy = self._proxy(behind, "broker")
        listener = f"OPEN://{LOOPBACK}:{direct},PROXIED://{LOOPBACK}:"
        overrides = {
            "controller.quorum.voters": f"1@{LOOPBACK}:{controller}",
            "listeners": f"{listener}{behind},CONTROLLER://{LOOPBACK}:{controller}",
            "advertised.listeners": f"{listener}{self.proxy.port}",
            "listener.security.protocol.map": (
                "OPEN:PLAINTEXT,PROXIED:PLAINTEXT,CONTROLLER:PLAINTEXT"
            ),
            "group.min.session.timeout.ms": worker.SESSION_MS,
        }
        with skip_unless_installed():
            self.kafka = self.enter_context(LocalKafka(folder, direct, overrides=overrides))

    def start_worker(self, directory):
        self.directory, name = directory, object()
        url = self.database.set(port=self._proxy(self.database.port, name).port)
        process = self._forks.Process(target=worker.work, args=[directory, str(url)])
        process.start()
        self.callback(process.kill)
        self.workers[name] = process

    def strike(self, fault, cause_work):
        cut = next((cut for cut in Cut if f"{cut.name.lower()} cut" in fault), Cut.NONE)
        on_broker = fault.startswith("broker")
        mark = self.random.choice([PRODUCE, FETCH] if on_broker else [b"COMMIT", b"site-"])
        stop = {"kill": signal.SIGKILL, "rebalance": signal.SIGTERM}.get(fault)
        stop = signal.SIGSTOP if "pause" in fault else stop
        self._sprung.clear()
        self._trap = on_broker, mark, self.random.randrange(1 if on_broker else 3), cut, stop
        cause_work()
        assert self._sprung.wait(PATIENCE_S), f"no request set off the {fault}"
        if "pause" in fault:
            time.sleep(0.3 if "short" in fault else 1.5 * worker.SESSION_MS / 1000)
            os.kill(self.workers[self.victim].pid, signal.SIGCONT)
        elif stop:
            self._replace_victim(stop)
        elif "crash" in fault:
            (self.kafka if on_broker else self.postgres).restart()
        assert all(process.is_alive() for process in self.workers.values()), "a stream gave up"

    def _replace_victim(self, stop):
        ended = self.workers.pop(self.victim)
        ended.join(PATIENCE_S)
        assert ended.exitcode == (-stop if stop == signal.SIGKILL else 0)
        wanted = self.random.choice([2, 2, 3])
        while len(self.workers) < wanted:
            self.start_worker(self.directory)

    def _proxy(self, port, name):
        return self.enter_context(closing(Proxy(port, partial(self._inspect, name))))

    def _inspect(self, name, request):
        with self._lock:
            if self._trap is None or (name != "broker" and name not in self.workers):
                return Cut.NONE
            on_broker, mark, to_skip, cut, stop = self._trap
            is_marked = request[4:6] == mark if on_broker else mark in request
            if on_broker != (name == "broker") or not is_marked:
                return Cut.NONE
            if to_skip and mark != b"COMMIT":
                self._trap = on_broker, mark, to_skip - 1, cut, stop
                return Cut.NONE
            self._trap, self.victim = None, name
        if stop:
            os.kill(self.workers[name].pid, stop)
        self._sprung.set()
        return cut


def record_what_is_queued(project):
    """The topics may repeat a message. This shows whether the store ever made one twice."""
    with project.store.write() as connection:
        connection.exec_driver_sql(
            "CREATE TABLE queued (topic text, value bytea);"
            "CREATE FUNCTION note() RETURNS trigger LANGUAGE plpgsql AS"
            " 'BEGIN INSERT INTO queued VALUES (NEW.topic, NEW.value); RETURN NEW; END';"
            "CREATE TRIGGER noting AFTER INSERT ON outbox FOR EACH ROW EXECUTE FUNCTION note()"
        )


def is_done(project):
    try:
        with project.store.read() as connection:
            is_published = not outbox.waiting(connection)
        return is_published and find_backlog(project).is_empty
    except UnavailableError:
        return False


def published(project, topic):
    ends = project.log.end_offsets([topic]).items()
    return Counter(v for p, end in ends for v in project.log.read(*p, 0, end + 1).values)


def meters(project):
    with project.store.read() as connection:
        return {name: state.meter for name, state in states.load(connection).items()}


@pytest.mark.long
@pytest.mark.parametrize("seed", [1])
def test_two_hundred_faults_lose_and_double_nothing(
    new_project, postgres_server, tmp_path, monkeypatch, seed
):
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[2]), prepend=os.pathsep)
    faults = list(Counter(FAULTS).elements())
    random.Random(seed).shuffle(faults)
    assert len(faults) == 200
    hours, context = list(hours_of_readings(len(faults))), context_for(len(faults))
    with Soak(tmp_path / "kafka", postgres_server, seed) as soak:
        made = new_project(
            database=str(soak.database), topics={"kafka": f"{LOOPBACK}:{soak.proxy.port}"}
        )
        made.close()
        direct = replace(made.settings.topics, kafka=soak.kafka.address)
        project = soak.enter_context(Project(made.directory, replace(made.settings, topics=direct)))
        record_what_is_queued(project)
        for topic, messages in context.items():
            send(project, topic, messages)
        for _ in range(2):
            soak.start_worker(project.directory)
        wait_for("the context", partial(is_done, project))
        for number, (fault, readings) in enumerate(zip(faults, hours, strict=True)):
            print(time.strftime("%X"), number, fault, flush=True)
            soak.strike(fault, partial(send, project, "readings", readings))
            # Otherwise the next fault comes while the streams still recover from this one.
            if "crash" in fault or number % 10 == 9:
                wait_for("the streams to catch up", partial(is_done, project))
        wait_for("the last results", partial(is_done, project))

        calm = streamed(new_project(), context | {"readings": [m for hour in hours for m in hour]})
        assert results(project) == results(calm)
        assert meters(project) == meters(calm)
        with project.store.read() as connection:
            assert len(list(dead_letters.unresolved(connection))) == len(hours)
            queued = Counter(map(tuple, connection.exec_driver_sql("SELECT * FROM queued")))
        assert set(queued.values()) == {1}
        assert len(published(project, "dead-letters")) == len(hours)
        for topic in ("forecasts", "models"):
            assert published(project, topic).keys() == published(calm, topic).keys() != set()
        sent = [
            n
            for topic in ("forecasts", "models", "dead-letters")
            for n in published(project, topic).values()
        ]
        print(f"{len(sent)} messages published, {sum(sent) - len(sent)} repeats of the same bytes")
