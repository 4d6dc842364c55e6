"""Topics in Apache Kafka.

Reads see only committed messages. A publish waits for every in-sync replica, and one that fails
or is retried may have delivered some messages, or delivered them twice: never out of order.
"""

import time
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import lru_cache, partial
from typing import Any

from kafka import IsolationLevel, OffsetSpec, errors
from kafka.partitioner.default import murmur2
from kafka.protocol.consumer import FetchRequest, ListOffsetsRequest
from kafka.protocol.producer import ProduceRequest

from flexcast.infra.settings.topics import TopicOptions
from flexcast.infra.topics import record_batches
from flexcast.infra.topics.cluster import REQUEST_TIMEOUT_MS, Cluster, check
from flexcast.infra.topics.group import GroupMembership
from flexcast.infra.topics.log import (
    ALL_TOPICS,
    Batch,
    Message,
    Partition,
    checked_size,
    warn_of_expiry,
)
from flexcast.infra.topics.record_batches import AbortedTransaction, Columns
from flexcast.models.errors import InvalidInputError

BATCH_BYTES = 500_000
"""Half of what a broker takes by default."""
RECORD_OVERHEAD_BYTES = 16
USUAL_MESSAGE_BYTES = 128
FETCH_BYTES = 4_000_000
MAX_FETCHES_PER_READ = 16
NAMED_TOPICS_VERSION = 12
"""Later versions of Fetch and Produce want topic ids."""


class KafkaLog:
    """A `Log` on a Kafka cluster. Threads may share it."""

    def __init__(self, options: TopicOptions) -> None:
        self._options = options
        self._cluster = Cluster(options)

    def create_topics(self) -> None:
        self.end_offsets(ALL_TOPICS)  # Makes what is missing, and waits until it has leaders.

    def publish(self, topic: str, messages: Iterable[Message]) -> int:
        partitions = len(self._cluster.attempt(topic, partial(self._cluster.leaders, topic)))
        count = 0
        for partition, batch in _partitioned(topic, messages, partitions):
            records = record_batches.encode(batch, time.time_ns() // 1_000_000)
            self._cluster.attempt(topic, partial(self._produce, topic, partition, records))
            count += len(batch)
        return count

    def end_offsets(self, topics: Iterable[str]) -> dict[Partition, int]:
        wanted = list(topics)
        return self._cluster.attempt(", ".join(wanted), partial(self._end_offsets, wanted))

    def read(self, topic: str, partition: int, offset: int, limit: int) -> Batch:
        return self._cluster.attempt(topic, partial(self._read, topic, partition, offset, limit))

    def membership(self, group: str) -> GroupMembership:
        return GroupMembership(self._options, group, self.end_offsets)

    def close(self) -> None:
        self._cluster.close()

    def _produce(self, topic: str, partition: int, records: bytes) -> None:
        topic_data = ProduceRequest.TopicProduceData
        data = topic_data.PartitionProduceData(index=partition, records=records)
        request = ProduceRequest(
            transactional_id=None,
            acks=-1,
            timeout_ms=REQUEST_TIMEOUT_MS,
            topic_data=[topic_data(name=self._options.full_name(topic), partition_data=[data])],
            max_version=NAMED_TOPICS_VERSION,
        )
        response = self._cluster.request(self._leader(topic, partition), request)
        check(response.responses[0].partition_responses[0].error_code, f"partition {partition}")

    def _end_offsets(self, topics: list[str]) -> dict[Partition, int]:
        self._cluster.describe(topics)
        by_leader: dict[str | None, list[Partition]] = defaultdict(list)
        for topic in topics:
            for partition, leader in enumerate(self._cluster.leaders(topic)):
                by_leader[leader].append((topic, partition))
        ends: dict[Partition, int] = {}
        for leader, partitions in by_leader.items():
            ends |= self._list_offsets(leader, partitions, OffsetSpec.LATEST)
        return ends

    def _list_offsets(
        self, leader: str | None, partitions: list[Partition], which: int
    ) -> dict[Partition, int]:
        query = ListOffsetsRequest.ListOffsetsTopic.ListOffsetsPartition
        queries = defaultdict(list)
        for topic, partition in partitions:
            name = self._options.full_name(topic)
            queries[name].append(query(partition_index=partition, timestamp=which))
        request = ListOffsetsRequest(
            replica_id=-1,
            isolation_level=IsolationLevel.READ_COMMITTED,
            topics=list(queries.items()),
            timeout_ms=REQUEST_TIMEOUT_MS,
        )
        offsets = {}
        for answers in self._cluster.request(leader, request).topics:
            for answer in answers.partitions:
                check(answer.error_code, answers.name)
                topic = self._options.short_name(answers.name)
                offsets[topic, answer.partition_index] = answer.offset
        return offsets

    def _read(self, topic: str, partition: int, offset: int, limit: int) -> Batch:
        columns = Columns(next_offset=offset)
        for _ in range(MAX_FETCHES_PER_READ):
            start = columns.next_offset
            wanted = limit - (len(columns.offsets) - bisect_left(columns.offsets, offset))
            if wanted <= 0:
                break
            fetched = self._fetch(topic, partition, start, wanted)
            if fetched.error_code == errors.OffsetOutOfRangeError.errno:
                oldest = self._oldest_after(topic, partition, start)
                warn_of_expiry(topic, partition, range(start, oldest))
                return self._read(topic, partition, oldest, limit)
            check(fetched.error_code, f"partition {partition}, offset {start}")
            aborted = [
                AbortedTransaction(transaction.first_offset, transaction.producer_id)
                for transaction in fetched.aborted_transactions or ()
            ]
            record_batches.decode_into(columns, bytes(fetched.records or b""), aborted, wanted)
            if columns.next_offset >= fetched.last_stable_offset:
                break
        return _cut(topic, partition, columns, offset, limit)

    def _fetch(self, topic: str, partition: int, offset: int, wanted: int) -> Any:
        max_bytes = min(wanted * USUAL_MESSAGE_BYTES + BATCH_BYTES, FETCH_BYTES)
        query = FetchRequest.FetchTopic.FetchPartition(
            partition=partition, fetch_offset=offset, partition_max_bytes=max_bytes
        )
        request = FetchRequest(
            max_wait_ms=0,
            min_bytes=0,
            max_bytes=max_bytes,
            isolation_level=IsolationLevel.READ_COMMITTED,
            topics=[
                FetchRequest.FetchTopic(topic=self._options.full_name(topic), partitions=[query])
            ],
            max_version=NAMED_TOPICS_VERSION,
        )
        response = self._cluster.request(self._leader(topic, partition), request)
        check(response.error_code, None)
        if not response.responses:
            raise errors.ThrottlingQuotaExceededError("the broker is holding back this reader")
        return response.responses[0].partitions[0]

    def _oldest_after(self, topic: str, partition: int, offset: int) -> int:
        leader = self._leader(topic, partition)
        (oldest,) = self._list_offsets(leader, [(topic, partition)], OffsetSpec.EARLIEST).values()
        if oldest <= offset:
            raise InvalidInputError(
                f"topic {topic}, partition {partition} ends before offset {offset}, where reading"
                " stopped: the topic was made anew, or this is another broker"
            )
        return oldest

    def _leader(self, topic: str, partition: int) -> str | None:
        leaders = self._cluster.leaders(topic)
        if not 0 <= partition < len(leaders):
            raise InvalidInputError(f"topic {topic} has no partition {partition}")
        return leaders[partition]


def _cut(topic: str, partition: int, columns: Columns, offset: int, limit: int) -> Batch:
    """What was asked for. A broker sends whole batches, which may begin early and end late."""
    first = bisect_left(columns.offsets, offset)
    last = first + limit
    return Batch(
        topic,
        partition,
        columns.offsets[first:last],
        columns.keys[first:last],
        columns.values[first:last],
        columns.received[first:last],
        columns.offsets[last] if last < len(columns.offsets) else columns.next_offset,
    )


def _partitioned(
    topic: str, messages: Iterable[Message], partitions: int
) -> Iterator[tuple[int, list[Message]]]:
    """The messages in batches that a broker takes, each for one partition."""
    batches: list[list[Message]] = [[] for _ in range(partitions)]
    sizes = [0] * partitions
    for message in messages:
        size = checked_size(topic, message) + RECORD_OVERHEAD_BYTES
        partition = _key_hash(message[0]) % partitions
        if batches[partition] and sizes[partition] + size > BATCH_BYTES:
            yield partition, batches[partition]
            batches[partition], sizes[partition] = [], 0
        batches[partition].append(message)
        sizes[partition] += size
    yield from ((partition, batch) for partition, batch in enumerate(batches) if batch)


@lru_cache(maxsize=1 << 17)
def _key_hash(key: bytes | None) -> int:
    """As Java's producer has it. Messages without a key stay together, and so in order."""
    return 0 if key is None else murmur2(key) & 0x7FFFFFFF
