"""The job's second source: timers that look at the store and the topics for what else is due.

The connector brings the readings, which are nearly all the messages. The other topics are read from
where the store stands, as the local runner reads them, which steps over flexcast's own signals.
"""

import time
from collections.abc import Iterator
from typing import Any

import apache_beam as beam
from apache_beam.transforms.userstate import TimerSpec, on_timer

from flexcast.infra.project import Project
from flexcast.infra.records import Kind
from flexcast.pipelines.source import (
    CONTEXT_TOPICS,
    Backlog,
    assets_due,
    context_deliveries,
    deliveries,
    find_backlog,
)
from flexcast.pipelines.stream.elements import METERING_NEEDS, Delivery, Due
from flexcast.pipelines.stream.step import ProjectSource, StreamStep

TICK_SECONDS = 1.0
"""A choice: how long an asset, a price or a forecast of the weather may wait to be seen."""
MESSAGES_AFTER_A_GAP = 10_000
"""A choice: transactions leave a gap every few messages, so one read should cross many."""
LANES = (
    (Kind.READINGS, *METERING_NEEDS),
    tuple(topic for topic in CONTEXT_TOPICS if topic not in METERING_NEEDS),
)
"""Each has a timer of its own, so a backlog in the second does not delay what readings need."""

_TICK_SPEC = TimerSpec("tick", beam.TimeDomain.REAL_TIME)
_TICK = beam.DoFn.TimerParam(_TICK_SPEC)


class Watch(beam.PTransform):
    """Gives `Delivery` and `Due` elements for as long as its input, which it ignores, goes on."""

    def __init__(self, project: ProjectSource) -> None:
        super().__init__()
        self.project = project

    def expand(self, endless: beam.PCollection) -> beam.PCollection:
        lanes = [(lane, None) for lane in range(len(LANES))]
        starts = endless.pipeline | beam.Create(lanes, reshuffle=False)
        # A runner drops a step's timers once all of its input has ended.
        never_ending = endless | "Nothing" >> beam.FlatMap(lambda _: ())
        keyed = (starts, never_ending) | beam.Flatten().with_output_types(tuple[int, None])
        return keyed | beam.ParDo(_Tick(self.project))


class _Tick(StreamStep):
    def process(self, _: tuple[int, None], tick: Any = _TICK) -> None:
        tick.set(time.time())

    @on_timer(_TICK_SPEC)
    def look(self, lane: int = beam.DoFn.KeyParam, tick: Any = _TICK) -> Iterator[Delivery | Due]:
        yield from due_in(self.project, LANES[lane])
        tick.set(time.time() + TICK_SECONDS)


def due_in(project: Project, topics: tuple[str, ...]) -> Iterator[Delivery | Due]:
    backlog = find_backlog(project)
    yield from context_deliveries(project, backlog, [p for p in backlog.ends if p[0] in topics])
    if Kind.READINGS in topics:
        yield from _across_gaps(project, backlog)
        if versions := assets_due(backlog):
            yield Due(versions)


def _across_gaps(project: Project, backlog: Backlog) -> Iterator[Delivery]:
    """The connector brings nothing for a transaction's marker, or for an expired message."""
    for partition, end in backlog.ends.items():
        since = backlog.committed[partition]
        if partition[0] != Kind.READINGS or since == end:
            continue
        if project.log.read(*partition, since, 1).offsets != [since]:
            span = range(since, min(end, since + MESSAGES_AFTER_A_GAP))
            yield from deliveries(project, partition, span, backlog.needed_ends)
