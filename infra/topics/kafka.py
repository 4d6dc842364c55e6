"""Topics in Apache Kafka, through kafka-python's producer, consumer and admin client.

Reads see only committed messages. The producer is idempotent, so its own retries neither repeat
nor reorder a message. A publish that fails may have delivered some of its messages.
"""

import time
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache, partial
from itertools import islice
from typing import Any

from kafka import KafkaAdminClient, KafkaConsumer, KafkaProducer, OffsetSpec, TopicPartition, errors
from kafka.partitioner import murmur2
from tenacity import (
    retry,
    retry_if_exception,
    stop_after_delay,
    wait_exponential,
)

from flexcast.infra.records import Kind, Output
from flexcast.infra.settings.topics import TopicOptions
from flexcast.infra.topics.clients import REQUEST_TIMEOUT_MS, SharedClient
from flexcast.infra.topics.group import GroupMembership
from flexcast.infra.topics.log import (
    ALL_TOPICS,
    ENOUGH_BYTES,
    Appended,
    Batch,
    Message,
    Partition,
    checked_size,
    warn_of_expiry,
)
from flexcast.models.errors import InvalidInputError, UnavailableError

SHARDED_TOPICS = (Kind.READINGS, Kind.SIGNALS, Output.FORECASTS, Output.MODELS, Output.ENVELOPES)
"""These grow with the fleet. The others have one partition, and so one order."""
DAY_MS = 86_400_000
ELECTION_WAIT_S = 15
"""A choice: how long a cluster that answers is given to find a partition a new leader."""
STALL_S = 5
"""A choice: far longer than a fetch takes, and short enough for three tries in that time."""
RECORDS_PER_POLL = 2_000
"""A choice: enough for a poll's own cost not to count."""
MESSAGES_PER_FLUSH = 20_000
"""A choice that bounds the producer's memory, which has no limit of its own."""

_PRODUCER = {
    "enable_idempotence": True,
    "compression_type": "gzip",  # The one codec that every client reads without a further library.
    "batch_size": 128_000,
    "linger_ms": 1_000,  # Every publish ends in a flush, which does not wait for this.
    "delivery_timeout_ms": 2 * REQUEST_TIMEOUT_MS,
    "max_block_ms": REQUEST_TIMEOUT_MS,
    "allow_auto_create_topics": False,
    "metrics_enabled": False,
}
_CONSUMER = {
    "isolation_level": "read_committed",
    "auto_offset_reset": "none",
    "enable_auto_commit": False,
    "fetch_max_wait_ms": 0,  # It asks only for messages that it knows to be there.
    "retry_backoff_ms": 20,
    "enable_incremental_fetch_sessions": False,
    "allow_auto_create_topics": False,
    "metrics_enabled": False,
}


# A new topic or a lost leader takes a moment. A cluster that cannot be reached fails at once.
_while_leaders_move = retry(
    retry=retry_if_exception(lambda error: isinstance(error.__cause__, errors.RetriableError)),
    wait=wait_exponential(multiplier=0.05, max=1),
    stop=stop_after_delay(ELECTION_WAIT_S),
    reraise=True,
)


class KafkaLog:
    """A `Log` on a Kafka cluster. Threads may share it."""

    def __init__(self, options: TopicOptions) -> None:
        self._options = options
        self._admin = SharedClient(options, KafkaAdminClient, KafkaAdminClient.close)
        self._producer = SharedClient(options, partial(KafkaProducer, **_PRODUCER), _abandon)
        self._consumer = SharedClient(
            options, partial(KafkaConsumer, **_CONSUMER), KafkaConsumer.close
        )
        self._partition_counts: dict[str, int] = {}

    def create_topics(self) -> None:
        self.end_offsets(ALL_TOPICS)  # Makes what is missing, and waits until it has leaders.

    def publish(self, topic: str, messages: Iterable[Message]) -> int:
        return self.append(topic, messages).count

    def append(self, topic: str, messages: Iterable[Message]) -> Appended:
        self._describe([topic])
        name, partitions = self._options.full_name(topic), self._partition_counts[topic]
        landed: dict[int, _Landed] = defaultdict(_Landed)
        remaining = iter(messages)
        while chunk := list(islice(remaining, MESSAGES_PER_FLUSH)):
            for message in chunk:
                checked_size(topic, message)
            with self._producer.used_for(f"topic {topic}") as producer:
                for record in _send(producer, name, partitions, chunk):
                    landed[record.partition].add(record.offset)
        return Appended(
            sum(each.count for each in landed.values()),
            {(topic, number): each.span for number, each in landed.items() if each.is_unbroken},
        )

    def partition_for(self, topic: str, key: bytes) -> Partition:
        if topic not in self._partition_counts:
            self._describe([topic])
        return topic, _hash(key) % self._partition_counts[topic]

    def end_offsets(self, topics: Iterable[str]) -> dict[Partition, int]:
        wanted = list(topics)
        self._describe(wanted)
        counts = self._partition_counts
        partitions = [(topic, number) for topic in wanted for number in range(counts[topic])]
        return self._offsets(partitions, OffsetSpec.LATEST)

    def read(self, topic: str, partition: int, offset: int, limit: int) -> Batch:
        if partition >= self._partition_counts.get(topic, 0):
            self._describe([topic])
        if not 0 <= partition < self._partition_counts[topic]:
            raise InvalidInputError(f"topic {topic} has no partition {partition}")
        (end,) = self._offsets([(topic, partition)], OffsetSpec.LATEST).values()
        if offset > end:
            raise InvalidInputError(
                f"topic {topic}, partition {partition} ends before offset {offset}, where reading"
                " stopped: the topic was made anew, or this is another broker"
            )
        place = TopicPartition(self._options.full_name(topic), partition)
        if (batch := self._fetch(topic, place, range(offset, end), limit)) is not None:
            return batch
        (oldest,) = self._offsets([(topic, partition)], OffsetSpec.EARLIEST).values()
        if oldest <= offset:
            raise UnavailableError(f"topic {topic}, partition {partition} has a new leader")
        warn_of_expiry(topic, partition, range(offset, oldest))
        return self.read(topic, partition, oldest, limit)

    def membership(self, group: str) -> GroupMembership:
        return GroupMembership(self._options, group, self.end_offsets)

    def close(self) -> None:
        for client in (self._admin, self._producer, self._consumer):
            client.close()

    @_while_leaders_move
    def _fetch(self, topic: str, place: TopicPartition, span: range, limit: int) -> Batch | None:
        """None if the span begins before the oldest message.

        Nothing is paused: kafka-python may never hand back what it fetched for a paused partition.
        """
        with self._consumer.used_for(f"topic {topic}") as consumer:
            consumer.assign([place])
            with suppress(errors.OffsetOutOfRangeError):
                return _poll(consumer, topic, place, span, limit)
        return None

    @_while_leaders_move
    def _offsets(self, partitions: list[Partition], which: OffsetSpec) -> dict[Partition, int]:
        """From the admin client: the consumer's calls fail on a topic that is new to it."""
        places = [TopicPartition(self._options.full_name(topic), n) for topic, n in partitions]
        subject = f"topic {', '.join(dict(partitions))}"
        with self._admin.used_for(subject) as admin:
            found = admin.list_partition_offsets(dict.fromkeys(places, which), "read_committed")
        return {each: found[place].offset for each, place in zip(partitions, places, strict=True)}

    @_while_leaders_move
    def _describe(self, topics: list[str]) -> None:
        """Count the topics' partitions afresh, making the topics that are missing."""
        with self._admin.used_for(f"topic {', '.join(topics)}") as admin:
            self._partition_counts |= _count_partitions(admin, self._options, topics)


class _Landed:
    """The offsets that one partition gave to our messages, in their order."""

    def __init__(self) -> None:
        self.count, self._first, self._last = 0, 0, 0

    def add(self, offset: int) -> None:
        if not self.count:
            self._first = offset
        self.count, self._last = self.count + 1, offset

    @property
    def span(self) -> range:
        return range(self._first, self._last + 1)

    @property
    def is_unbroken(self) -> bool:
        # A broker may answer a repeated request without an offset.
        return self._first >= 0 and len(self.span) == self.count


def _send(producer: KafkaProducer, name: str, partitions: int, chunk: list[Message]) -> list[Any]:
    futures = [
        # kafka-python refuses a message with neither key nor value; an empty value means the same.
        producer.send(
            name, b"" if key is None and not value else value, key, None, _hash(key) % partitions
        )
        for key, value in chunk
    ]
    producer.flush(3 * REQUEST_TIMEOUT_MS / 1000)
    return [future.value or future.get(REQUEST_TIMEOUT_MS / 1000) for future in futures]


@lru_cache(maxsize=1 << 17)
def _hash(key: bytes | None) -> int:
    """As Java's producer has it. Messages without a key stay together, and so in order."""
    return 0 if key is None else murmur2(key) & 0x7FFFFFFF


def _abandon(producer: KafkaProducer) -> None:
    """Whatever it still holds belongs to a publish that has been reported as failed."""
    with suppress(errors.KafkaTimeoutError):
        producer.close(timeout=1)


def _poll(
    consumer: KafkaConsumer, topic: str, place: TopicPartition, span: range, limit: int
) -> Batch:
    offsets: list[int] = []
    keys: list[bytes | None] = []
    values: list[bytes | None] = []
    received: list[int] = []
    position, moved_at, size = span.start, time.monotonic(), 0
    consumer.seek(place, position)
    while position < span.stop and len(offsets) < limit and size < ENOUGH_BYTES:
        records = consumer.poll(100, min(limit - len(offsets), RECORDS_PER_POLL)).get(place, ())
        offsets += [record.offset for record in records]
        keys += [record.key for record in records]
        values += [record.value for record in records]
        received += [record.timestamp // 1000 for record in records]
        size += sum(record.serialized_value_size for record in records)
        if (reached := consumer.position(place, REQUEST_TIMEOUT_MS) or position) > position:
            position, moved_at = reached, time.monotonic()
        elif time.monotonic() - moved_at > STALL_S:
            raise errors.KafkaTimeoutError(f"partition {place.partition} gives no messages")
    return Batch(topic, place.partition, offsets, keys, values, received, position)


def _count_partitions(
    admin: KafkaAdminClient, options: TopicOptions, topics: list[str]
) -> dict[str, int]:
    described = admin.describe_topics([options.full_name(topic) for topic in topics])
    unknown = errors.UnknownTopicOrPartitionError.errno
    if missing := [topic["name"] for topic in described if topic["error_code"] == unknown]:
        _create(admin, options, missing)
        admin.wait_for_topics(missing)
        return _count_partitions(admin, options, topics)
    for topic in described:
        _check(topic["error_code"], topic["name"])
    return {options.short_name(topic["name"]): len(topic["partitions"]) for topic in described}


def _create(admin: KafkaAdminClient, options: TopicOptions, names: list[str]) -> None:
    configs = {
        "retention.ms": str(options.retention_days * DAY_MS),
        # A broker deletes only whole segments, and by default fills each for a week.
        "segment.ms": str(DAY_MS),
        # The stream judges a meter's clock by this time, so the sender must not choose it.
        "message.timestamp.type": "LogAppendTime",
    }
    wanted = {
        name: {
            "num_partitions": options.partitions
            if options.short_name(name) in SHARDED_TOPICS
            else 1,
            "replication_factor": options.replication or -1,
            "configs": configs,
        }
        for name in names
    }
    for topic in admin.create_topics(wanted, raise_errors=False)["topics"]:
        if topic["error_code"] != errors.TopicAlreadyExistsError.errno:
            _check(topic["error_code"], f"making {topic['name']}: {topic['error_message']}")


def _check(error_code: int, detail: str) -> None:
    if error_code:
        raise errors.for_code(error_code)(detail)
