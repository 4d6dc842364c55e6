"""How far the stream is behind each input topic, and how fast messages come."""

import math
from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime

from flexcast.infra.topics.log import INPUT_TOPICS, Log, Partition

RATE_WINDOW_SECONDS = 3600
"""A choice: it takes in a whole round of hourly meters."""


@dataclass(frozen=True)
class TopicFlow:
    """Counts of messages, over all partitions of one topic."""

    topic: str
    consumed: int
    lag: int
    waited_seconds: int
    """The age of the oldest message that waits; 0 if none does."""
    last_hour: int
    """How many arrived in the last hour."""


def topic_flows(
    log: Log, ends: Mapping[Partition, int], consumed: Mapping[Partition, int], now: datetime
) -> tuple[TopicFlow, ...]:
    """`ends` are the log's end offsets, and `consumed` the store's next offsets."""
    flows = []
    for topic in INPUT_TOPICS:
        spans = {
            partition: range(consumed.get(partition, 0), end)
            for partition, end in ends.items()
            if partition[0] == topic
        }
        waiting = [_received(log, part, span.start) for part, span in spans.items() if span]
        flows.append(
            TopicFlow(
                topic,
                consumed=sum(span.start for span in spans.values()),
                lag=sum(map(len, spans.values())),
                waited_seconds=int(max(now.timestamp() - min(waiting, default=math.inf), 0)),
                last_hour=sum(_recent(log, part, span.stop, now) for part, span in spans.items()),
            )
        )
    return tuple(flows)


def _recent(log: Log, partition: Partition, end: int, now: datetime) -> int:
    """Found by bisection on the log's own timestamps, so that a single look gives a rate."""
    since = now.timestamp() - RATE_WINDOW_SECONDS
    if not end or _received(log, partition, end - 1) < since:
        return 0
    oldest = min(log.read(*partition, 0, 1).offsets, default=end)
    kept = range(oldest, end)
    return len(kept) - bisect_left(kept, since, key=lambda at: _received(log, partition, at))


def _received(log: Log, partition: Partition, offset: int) -> float:
    """When the first message from `offset` on arrived; never, if there is none."""
    return min(log.read(*partition, offset, 1).received, default=math.inf)
