"""Share the input partitions between processes, through a Kafka consumer group.

The group only decides who works on what. Its consumer fetches nothing and commits nothing, and a
process that is still at work on a partition that it has lost is stopped by the store.
"""

import threading
import time
from collections.abc import Callable, Iterable
from typing import Any

from kafka import ConsumerRebalanceListener, KafkaConsumer, TopicPartition, errors
from kafka.coordinator.assignors.range import RangePartitionAssignor

from flexcast.infra.settings.topics import TopicOptions
from flexcast.infra.topics.clients import REQUEST_TIMEOUT_MS, explained, reachable_config
from flexcast.infra.topics.log import INPUT_TOPICS, Partition

SESSION_TIMEOUT_MS = 6_000
"""The least that a broker allows by default: how long a killed process keeps its partitions."""
HEARTBEAT_MS = 500
"""A choice: a member learns of a rebalance from its next heartbeat."""
REBALANCE_WAIT_S = 20
"""A choice: several sessions, so that a rebalance can outwait a killed member."""
HUNG_AFTER_S = 600
"""A choice. A process that has not asked for its partitions for so long gives them up."""


class GroupMembership:
    """A `Membership` that joins on first use, and again after a failure."""

    def __init__(
        self, options: TopicOptions, group: str, probe: Callable[[Iterable[str]], object]
    ) -> None:
        """`probe` asks the cluster about topics, and raises a clear error if it cannot."""
        self._options = options
        self._group = group
        self._probe = probe
        self._member: _Member | None = None

    def partitions(self) -> set[Partition]:
        if self._member is None or not self._member.is_alive():
            self._probe(INPUT_TOPICS)
            topics = [self._options.full_name(topic) for topic in INPUT_TOPICS]
            self._member = _Member(topics, self._consumer_config())
            self._member.start()
        try:
            assigned = self._member.assigned()
        except errors.KafkaError as error:
            raise explained(error, self._options, f"group {self._group}") from error
        return {(self._options.short_name(each.topic), each.partition) for each in assigned}

    def close(self) -> None:
        if self._member is not None:
            self._member.leave()
            self._member = None

    def _consumer_config(self) -> dict[str, Any]:
        return reachable_config(self._options) | {
            "group_id": self._group,
            "enable_auto_commit": False,
            "allow_auto_create_topics": False,
            "metrics_enabled": False,
            # Equal partition numbers go to one process, so it has an asset's readings and signals.
            "partition_assignment_strategy": (RangePartitionAssignor,),
            "session_timeout_ms": SESSION_TIMEOUT_MS,
            "heartbeat_interval_ms": HEARTBEAT_MS,
        }


class _Member(threading.Thread, ConsumerRebalanceListener):
    """Polls on a thread of its own, so that no rebalance waits for a long micro-batch."""

    def __init__(self, topics: list[str], config: dict[str, Any]) -> None:
        super().__init__(name="flexcast-group", daemon=True)
        self._topics = topics
        self._config = config
        self._partitions: set[TopicPartition] = set()
        self._failure: Exception | None = None
        self._settled = threading.Event()
        self._leaving = threading.Event()
        self._asked_at = time.monotonic()

    def assigned(self) -> set[TopicPartition]:
        self._asked_at = time.monotonic()
        if not self._settled.wait(REBALANCE_WAIT_S):
            raise errors.KafkaTimeoutError("its members have not yet shared the partitions")
        if self._failure is not None:
            raise self._failure
        return self._partitions

    def leave(self) -> None:
        self._leaving.set()
        self.join(timeout=5)

    def run(self) -> None:
        try:
            with KafkaConsumer(**self._config) as self._consumer:
                self._consumer.subscribe(self._topics, listener=self)
                # A leader that joins before it knows the topics hands out nothing.
                self._consumer.bootstrap(REQUEST_TIMEOUT_MS, refresh=True)
                while not (self._leaving.is_set() or self._is_hung()):
                    self._consumer.poll(timeout_ms=200)
                self._partitions = set()
        except Exception as error:
            self._failure = error
        self._settled.set()

    def on_partitions_revoked(self, revoked: Iterable[TopicPartition]) -> None:
        self._settled.clear()

    def on_partitions_assigned(self, assigned: Iterable[TopicPartition]) -> None:
        for partition in assigned:
            self._consumer.pause(partition)
            self._consumer.seek(partition, 0)  # Spares the look-up of an offset that is never used.
        self._partitions = set(assigned)
        self._settled.set()

    def _is_hung(self) -> bool:
        return time.monotonic() - self._asked_at > HUNG_AFTER_S
