"""A project with a fleet of quarter-hourly meters, and timed runs of its stream."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
from kafka import KafkaAdminClient
from msgspec.json import encode

from benchmarks import copies
from flexcast.infra.messages.timestamps import format_time
from flexcast.infra.project import Project
from flexcast.infra.services.kafka_broker import LocalKafka
from flexcast.infra.services.postgres import LocalPostgres
from flexcast.infra.store import outbox, states
from flexcast.infra.topics.log import Message
from flexcast.models.arrays import Floats
from flexcast.pipelines.local import run_stream
from flexcast.pipelines.source import find_backlog
from flexcast.pipelines.stream import learn, replay

DAY = 96
"""Periods."""
UNTIL_TEN = 40
"""The periods from midnight to 10:00."""
_DANISH = {"zone": "DK1", "timezone": "Europe/Copenhagen", "country": "DK", "period": 15}


@dataclass(frozen=True)
class Timing:
    """From the stream's first round, so without imports and joining the group."""

    stored_s: float
    """Until the last interval, model and forecast is committed."""
    published_s: float
    """Until the forecasts and models are in their topics too."""
    stored_cpu_s: float
    published_cpu_s: float
    learning_cpu_s: float
    """The part of `stored_cpu_s` that the models' daily step takes."""


class MeteredFleet:
    """Loads with a daily shape and noise. All are sent a varying price, and two in three answer."""

    def __init__(self, project: Project, assets: int) -> None:
        self.project = project
        self.asset_ids = [f"asset-{number:05}" for number in range(assets)]
        self.now = self._first = project.calendar.periods_of(date(2024, 1, 8)).start
        self._random, self._prices = np.random.default_rng(0), np.empty((assets, 0))
        self._copies = 1
        registrations = (
            (name.encode(), encode({"asset_id": name, "max_kw": 50})) for name in self.asset_ids
        )
        project.log.publish("assets", registrations)

    def send_signals(self, days: int) -> None:
        for _ in range(days):
            prices = self._random.uniform(30, 130, (len(self.asset_ids), DAY)).round(2)
            messages = self._batched(self._first + self._prices.shape[1], "price_per_mwh", prices)
            self.project.log.publish("signals", messages)
            self._prices = np.hstack([self._prices, prices])

    def send_days(self, days: int) -> None:
        """Readings in the batched form: one message for each asset and day."""
        for _ in range(days):
            self.send_batched(DAY)

    def send_until(self, period_of_day: int) -> None:
        if periods := (period_of_day - (self.now - self._first)) % DAY:
            self.send_batched(periods)

    def send_batched(self, periods: int) -> None:
        first = self.now
        self.project.log.publish("readings", self._batched(first, "kwh", self._meter(periods)))

    def next_readings(self, periods: int) -> Iterator[Message]:
        """One message for each asset and period, in the order of time."""
        first, keys = self.now, [name.encode() for name in self.asset_ids]
        for period, column in enumerate(self._meter(periods).T, first):
            span = self._span(period)
            for key, name, kwh in zip(keys, self.asset_ids, column.tolist(), strict=True):
                yield key, encode({"asset_id": name, **span, "kwh": kwh})

    def work_off(self) -> Timing:
        rounds: list[tuple[float, float, bool]] = []

        def note(done: int, total: int) -> None:
            with self.project.store.read() as connection:
                is_stored = done == total and not states.behind(connection, 1)
            rounds.append((time.perf_counter(), time.process_time(), is_stored))

        learning_cpu_s = 0.0

        def timed(pupil: replay.Pupil) -> Any:
            nonlocal learning_cpu_s
            began = time.thread_time()
            result = replay.replay(pupil)
            learning_cpu_s += time.thread_time() - began
            return result

        with mock.patch.object(learn, "replay", timed):
            run_stream(self.project, until_idle=True, report=note)
        first, stored, last = rounds[0], next(each for each in rounds if each[2]), rounds[-1]
        spans = (end[clock] - first[clock] for clock in (0, 1) for end in (stored, last))
        return Timing(*spans, learning_cpu_s)

    def live_through(self, days: int) -> None:
        self.send_days(days)
        run_stream(self.project, until_idle=True)

    def multiply(self, times: int) -> None:
        """Copies share their original's past and signals, and from now on have their own noise."""
        copies.multiply(self.project, times)
        self.asset_ids, self._copies = copies.with_copies(self.asset_ids, times), times

    @contextmanager
    def streaming(self, workers: int = 1) -> Iterator[list[subprocess.Popen[bytes]]]:
        """`flexcast stream`, in processes of their own, once they have all joined their group."""
        command = [
            Path(sys.executable).with_name("flexcast"),
            "-C",
            self.project.directory,
            "stream",
        ]
        processes = [subprocess.Popen(command, stdout=subprocess.DEVNULL) for _ in range(workers)]
        try:
            while self.project.settings.topics.kafka and self._members() < workers:
                if any(process.poll() is not None for process in processes):
                    raise RuntimeError("`flexcast stream` has ended")
                time.sleep(0.5)
            yield processes
        finally:
            for process in processes:
                process.terminate()
                process.wait()

    def wait_until_stored(self) -> None:
        """For a stream that runs in other processes."""
        while not find_backlog(self.project).is_empty:
            time.sleep(0.2)

    def wait_until_published(self) -> None:
        while True:
            with self.project.store.read() as connection:
                if not outbox.waiting(connection):
                    return
            time.sleep(0.1)

    def _members(self) -> int:
        topics = self.project.settings.topics
        group = topics.full_name("stream")
        with KafkaAdminClient(bootstrap_servers=topics.brokers) as admin:
            return len(admin.describe_groups([group])[group]["members"])

    def _meter(self, periods: int) -> Floats:
        span = np.arange(self.now, self.now + periods)
        self.now += periods
        answers = np.arange(len(self._prices))[:, None] % 3 > 0
        kwh = 5 + 2 * np.sin(span * 2 * np.pi / DAY)
        kwh = kwh - answers * (self._prices[:, span - self._first] - 80) / 30
        noise_kwh = self._random.normal(0, 0.5, (len(self.asset_ids), periods))
        return (np.repeat(kwh, self._copies, axis=0) + noise_kwh).round(3)

    def _batched(self, first: int, name: str, values: Floats) -> Iterator[Message]:
        span = self._span(first)
        for asset_id, row in zip(self.asset_ids, values.tolist(), strict=True):
            yield asset_id.encode(), encode({"asset_id": asset_id, **span, name: row})

    def _span(self, period: int) -> dict[str, Any]:
        return {"start": format_time(period * self.project.calendar.period_seconds), "minutes": 15}


@contextmanager
def metered_fleet(assets: int, **settings: Any) -> Iterator[MeteredFleet]:
    with (
        tempfile.TemporaryDirectory() as folder,
        Project.create(Path(folder), _DANISH | settings) as project,
    ):
        yield MeteredFleet(project, assets)


@contextmanager
def served_fleet(assets: int) -> Iterator[tuple[MeteredFleet, LocalPostgres]]:
    """On a real Kafka and a real PostgreSQL."""
    with (
        tempfile.TemporaryDirectory() as folder,
        LocalKafka(Path(folder)) as kafka,
        LocalPostgres() as postgres,
        metered_fleet(assets, topics={"kafka": kafka.address}, database=postgres.url()) as fleet,
    ):
        yield fleet, postgres
