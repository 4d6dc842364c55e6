"""Hand the connector's batches on in the order that the local runner would choose.

The connector reads all partitions at once, but readings must wait for the context that was sent
before them. Batches therefore wait in Flink's state, and leave it once the store has committed
them. A checkpoint older than the store only replays batches that are then dropped here.
"""

import time
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import apache_beam as beam
from apache_beam.transforms.userstate import BagStateSpec, TimerSpec, on_timer

from flexcast.infra.records import Kind
from flexcast.infra.topics.log import Batch, Log, Partition
from flexcast.pipelines.source import Backlog, Source, find_backlog
from flexcast.pipelines.stream.check import Delivery
from flexcast.pipelines.stream.step import StreamStep

TICK_SECONDS = 0.5

_TICK_SPEC = TimerSpec("tick", beam.TimeDomain.REAL_TIME)
_TICK = beam.DoFn.TimerParam(_TICK_SPEC)
_WAITING = beam.DoFn.StateParam(BagStateSpec("waiting", beam.coders.PickleCoder()))


@dataclass
class Arrivals:
    """The batches that wait. The broker is asked only about a gap in them."""

    log: Log
    batches: tuple[Batch, ...] = ()

    def read(self, topic: str, partition: int, offset: int, limit: int) -> Batch:
        """As `Log.read`."""
        columns: tuple[list[Any], ...] = ([], [], [], [])
        for batch in self._of((topic, partition)):
            if batch.offsets[0] <= offset < batch.next_offset and len(columns[0]) < limit:
                first = bisect_left(batch.offsets, offset)
                rows = slice(first, first + limit - len(columns[0]))
                parts: list[list[Any]] = [batch.offsets, batch.keys, batch.values, batch.received]
                for column, part in zip(columns, parts, strict=True):
                    column += part[rows]
                offset = columns[0][-1] + 1
        if not columns[0]:
            return self.log.read(topic, partition, offset, limit)
        offsets, keys, values, received = columns
        return Batch(topic, partition, offsets, keys, values, received, offset)

    def part_of(self, backlog: Backlog, ours: set[Partition]) -> Backlog:
        """Our backlog as far as it has arrived, but no readings while context is on its way."""
        ends = {partition: self._arrived_until(partition, backlog) for partition in ours}
        if any(end < backlog.ends[p] for p, end in ends.items() if p[0] != Kind.READINGS):
            ends |= {p: backlog.committed[p] for p in ours if p[0] == Kind.READINGS}
        return replace(backlog, ends=backlog.ends | ends)

    def _arrived_until(self, partition: Partition, backlog: Backlog) -> int:
        committed, end = backlog.committed[partition], backlog.ends[partition]
        until = max([committed, *(batch.next_offset for batch in self._of(partition))])
        if until == committed < end:
            # Nothing ever arrives for a transaction's marker, or for a message that has expired.
            rest = self.log.read(*partition, committed, 1)
            until = committed if rest.offsets else rest.next_offset
        return min(until, end)

    def _of(self, partition: Partition) -> list[Batch]:
        batches = (batch for batch in self.batches if (batch.topic, batch.partition) == partition)
        return sorted(batches, key=lambda batch: batch.offsets[0])


class Deliver(StreamStep):
    """Takes (partition number, `Batch`), and one (number, None) to start each number's timer."""

    def setup(self) -> None:
        super().setup()
        self._arrivals = Arrivals(self.project.log)
        self._source = Source(self.project, self._arrivals.read)

    def process(
        self, element: tuple[int, Batch | None], waiting: Any = _WAITING, tick: Any = _TICK
    ) -> None:
        if element[1] is not None:
            waiting.add(element[1])
        tick.set(time.time())

    @on_timer(_TICK_SPEC)
    def deliver(
        self, number: int = beam.DoFn.KeyParam, waiting: Any = _WAITING, tick: Any = _TICK
    ) -> Iterator[Delivery]:
        self._arrivals.batches = tuple(waiting.read())
        reached = None
        while True:
            backlog = find_backlog(self.project)
            committed = {p: offset for p, offset in backlog.committed.items() if p[1] == number}
            if committed == reached:
                break
            ours, reached = set(committed), committed
            yield from self._source.round(ours, self._arrivals.part_of(backlog, ours))
        waiting.clear()
        for batch in self._arrivals.batches:
            if batch.next_offset > committed[batch.topic, batch.partition]:
                waiting.add(batch)
        tick.set(time.time() + TICK_SECONDS)
