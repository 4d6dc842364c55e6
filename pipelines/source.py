"""Decide which batch the stream works on next.

Assets, prices, weather and signals always go before readings, whichever process holds them. A
reading is therefore joined with everything that was sent before the round in which it is read.
"""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from uuid import uuid4

from flexcast.infra.project import Project
from flexcast.infra.records import Kind
from flexcast.infra.store import offsets, states
from flexcast.infra.topics.log import INPUT_TOPICS, Batch, Partition
from flexcast.models.errors import InvalidInputError
from flexcast.pipelines.stream.check import Delivery

CONTEXT_TOPICS = tuple(topic for topic in INPUT_TOPICS if topic != Kind.READINGS)
FIRST_READINGS: Partition = Kind.READINGS.value, 0
"""Its owner also works on the assets that are behind, when it has no readings to work on."""
ASSETS_PER_ROUND = 100
"""Of those that are behind. A newly registered one may have years of kept readings to learn."""


@dataclass(frozen=True)
class Backlog:
    """Where the log ends and the store stands, for every input partition."""

    ends: dict[Partition, int]
    committed: dict[Partition, int]
    assets: tuple[str, ...]
    """Some of those whose models are behind their clocks."""

    def behind(self, partition: Partition) -> int:
        return self.ends[partition] - self.committed[partition]

    @property
    def messages(self) -> int:
        return sum(map(self.behind, self.ends))

    @property
    def is_empty(self) -> bool:
        return not self.messages and not self.assets


def find_backlog(project: Project) -> Backlog:
    with project.store.read() as connection:
        committed, assets = offsets.load(connection), states.behind(connection, ASSETS_PER_ROUND)
    # Readings first: whatever was sent before one of them then lies within the other ends.
    ends = project.log.end_offsets([Kind.READINGS])
    ends |= project.log.end_offsets(CONTEXT_TOPICS)
    backlog = Backlog(ends, dict.fromkeys(ends, 0) | committed, assets)
    for topic, number in ends:
        if backlog.behind((topic, number)) < 0:
            raise InvalidInputError(
                f"topic {topic}, partition {number}, ends at offset {ends[topic, number]}, but"
                f" the store has read it up to {committed[topic, number]}: the topics were"
                " replaced, or the store belongs to another broker"
            )
    return backlog


class Source:
    """One process's reading of its share of the partitions."""

    def __init__(self, project: Project, read: Callable[[str, int, int, int], Batch]) -> None:
        """`read` is a log's, or stands in for it."""
        self._project = project
        self._read = read
        self._owner = uuid4().hex

    def round(self, ours: set[Partition], backlog: Backlog) -> Iterator[Delivery]:
        """All our waiting context and then, if none waits, a batch of each readings partition.

        Each delivery must have been processed before the next is asked for.
        """
        self._claim(ours)
        for partition in sorted(ours):
            if partition[0] != Kind.READINGS and backlog.behind(partition):
                yield from self._drain(partition, backlog.ends[partition])
        committed = self._committed()
        caught_up = replace(backlog, committed=backlog.committed | committed)
        if any(caught_up.behind(p) > 0 for p in backlog.ends if p[0] != Kind.READINGS):
            return
        waiting = sorted(p for p in ours if p[0] == Kind.READINGS and caught_up.behind(p) > 0)
        for partition in waiting:
            yield self._deliver(partition, committed[partition], backlog.ends[partition])
        if backlog.assets and not waiting and FIRST_READINGS in ours:
            since = committed[FIRST_READINGS]
            empty = Batch(*FIRST_READINGS, [], [], [], [], since)
            yield Delivery(empty, since, self._owner, int(time.time()), backlog.assets)

    def _claim(self, ours: set[Partition]) -> None:
        """Take over the partitions that we have been given, and fence their last owners."""
        with self._project.store.read() as connection:
            unclaimed = ours - offsets.owned_by(connection, self._owner)
        if unclaimed:
            with self._project.store.write() as connection:
                offsets.claim(connection, self._owner, unclaimed)

    def _committed(self) -> dict[Partition, int]:
        with self._project.store.read() as connection:
            return offsets.load(connection)

    def _drain(self, partition: Partition, end: int) -> Iterator[Delivery]:
        previous = None
        while (since := self._committed()[partition]) < end and since != previous:
            yield self._deliver(partition, since, end)
            previous = since

    def _deliver(self, partition: Partition, since: int, end: int) -> Delivery:
        limit = min(self._project.settings.stream.batch_size, end - since)
        return Delivery(self._read(*partition, since, limit), since, self._owner, int(time.time()))
