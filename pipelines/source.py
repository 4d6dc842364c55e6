"""Decide what the stream works on next, from where the store stands and where the topics end."""

import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from flexcast.infra.project import Project
from flexcast.infra.records import Kind
from flexcast.infra.store import offsets, outbox, states
from flexcast.infra.topics.log import INPUT_TOPICS, Partition
from flexcast.models.errors import InvalidInputError
from flexcast.pipelines.stream.elements import (
    LEARNING_NEEDS,
    METERING_NEEDS,
    Delivery,
    Due,
    Ends,
    is_stored,
)

CONTEXT_TOPICS = tuple(topic for topic in INPUT_TOPICS if topic != Kind.READINGS)
ASSETS_PER_ROUND = 5_000
"""Of those that are behind. A choice: more than the daily stage learns in one turn."""
SMALL_BATCHES_UNTIL = 1_000
"""A choice: a round costs as much as this many messages, so it takes several smaller batches."""


@dataclass(frozen=True)
class Backlog:
    """Where the log ends and the store stands, for every input partition."""

    ends: dict[Partition, int]
    committed: dict[Partition, int]
    assets: dict[str, int]
    """The versions of some of those whose models are behind their clocks."""

    def behind(self, partition: Partition) -> int:
        return self.ends[partition] - self.committed[partition]

    @property
    def messages(self) -> int:
        return sum(map(self.behind, self.ends))

    @property
    def is_empty(self) -> bool:
        return not self.messages and not self.assets

    @property
    def needed_ends(self) -> Ends:
        """What must be stored before the readings up to these ends are metered or learned."""
        return {p: end for p, end in self.ends.items() if p[0] in METERING_NEEDS + LEARNING_NEEDS}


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


def context_deliveries(
    project: Project, backlog: Backlog, partitions: Iterable[Partition]
) -> Iterator[Delivery]:
    """The next messages of those partitions that are not of readings."""
    waiting = sorted(p for p in partitions if p[0] != Kind.READINGS and backlog.behind(p))
    # Signals that a relay is publishing are our own, and it is about to step over them.
    if any(topic == Kind.SIGNALS for topic, _ in waiting) and outbox.is_being_published(
        project.store, Kind.SIGNALS
    ):
        waiting = [partition for partition in waiting if partition[0] != Kind.SIGNALS]
    committed = _committed(project) if waiting else {}
    for partition in waiting:
        span = range(committed.get(partition, 0), backlog.ends[partition])
        yield from deliveries(project, partition, span, after={})


def deliveries(
    project: Project, partition: Partition, span: range, after: Ends
) -> Iterator[Delivery]:
    """The first batch of a span, or its first few if they are small."""
    since, batch_size = span.start, project.settings.stream.batch_size
    while since < min(span.stop, span.start + SMALL_BATCHES_UNTIL):
        batch = project.log.read(*partition, since, min(batch_size, span.stop - since))
        yield Delivery(batch, since, int(time.time()), after)
        since = batch.next_offset


def assets_due(backlog: Backlog) -> dict[str, int]:
    """Those that are behind, unless weather that was sent before their readings still waits."""
    return backlog.assets if is_stored(backlog.ends, LEARNING_NEEDS, backlog.committed) else {}


class Source:
    """One process's reading of its share of the partitions."""

    def __init__(self, project: Project) -> None:
        self._project = project
        self._awaited: Backlog | None = None

    def round(self, ours: set[Partition], backlog: Backlog) -> Iterator[Delivery | Due]:
        """Some of all that waits. It reads no readings whose assets and signals are not stored."""
        project = self._project
        ours = ours & backlog.ends.keys()
        yield from context_deliveries(project, backlog, ours)
        if any(backlog.behind(p) for p in ours if p[0] == Kind.READINGS):
            yield from self._readings(ours, backlog)
        # Each process takes the assets whose readings it meters, so that none is learned twice.
        due = {
            asset_id: version
            for asset_id, version in assets_due(backlog).items()
            if project.log.partition_for(Kind.READINGS, asset_id.encode()) in ours
        }
        if due:
            yield Due(due)

    def _readings(self, ours: set[Partition], backlog: Backlog) -> Iterator[Delivery]:
        """Signals that never stop coming must not starve them: they wait for one moment's ends."""
        committed = _committed(self._project)
        moments = filter(None, (backlog, self._awaited))
        ready = next((m for m in moments if is_stored(m.ends, METERING_NEEDS, committed)), None)
        self._awaited = (self._awaited or backlog) if ready is None else None
        if ready is None:
            return
        for partition in sorted(p for p in ours if p[0] == Kind.READINGS):
            span = range(committed.get(partition, 0), ready.ends.get(partition, 0))
            yield from deliveries(self._project, partition, span, ready.needed_ends)


def _committed(project: Project) -> dict[Partition, int]:
    with project.store.read() as connection:
        return offsets.load(connection)
