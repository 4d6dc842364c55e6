"""What flexcast asks of its topics, whether they live in Kafka or in an SQLite file.

Topics are called by their short names ("readings"); a log adds the project's prefix. A log keeps
no reader's place: offsets are committed in the store, together with the state that they led to.
"""

import logging
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Protocol, TypeAlias

from flexcast.infra.records import MAX_MESSAGE_BYTES, Kind, Output
from flexcast.models.errors import InvalidInputError

Message: TypeAlias = tuple[bytes | None, bytes | None]
"""A key and a value."""
Partition: TypeAlias = tuple[str, int]
"""A topic and the number of one of its partitions."""

INPUT_TOPICS = tuple(kind.value for kind in Kind)
ALL_TOPICS = INPUT_TOPICS + tuple(output.value for output in Output)
ENOUGH_BYTES = 12_000_000
"""A read ends soon after it has this much. A choice: decoded, it can take 30 times as much."""


@dataclass(frozen=True)
class Batch:
    """Consecutive messages of one partition, as columns."""

    topic: str
    partition: int
    offsets: list[int]
    keys: list[bytes | None]
    values: list[bytes | None]
    received: list[int]
    """When the log took each message, in seconds since 1970."""
    next_offset: int
    """Where to read on. It steps over expired and aborted messages, even in an empty batch."""


@dataclass(frozen=True)
class Appended:
    count: int
    spans: dict[Partition, range]
    """The messages' offsets, in the partitions where no other message came between them."""


class Membership(Protocol):
    """One process's share of the input topics."""

    def partitions(self) -> set[Partition]:
        """What this process should work on now; empty while others hold everything."""

    def close(self) -> None:
        """Hand the share to the other processes."""


class Log(Protocol):
    """Every method raises UnavailableError while the log cannot be reached."""

    def create_topics(self) -> None:
        """Make the topics that do not exist yet."""

    def publish(self, topic: str, messages: Iterable[Message]) -> int:
        """Append messages, keeping their order per key, and count them. Durable on return."""

    def append(self, topic: str, messages: Iterable[Message]) -> Appended:
        """As `publish`, and say where the messages landed."""

    def partition_for(self, topic: str, key: bytes) -> Partition:
        """Where a message with this key is published."""

    def end_offsets(self, topics: Iterable[str]) -> dict[Partition, int]:
        """The offset after the last readable message, for every partition of the topics."""

    def read(self, topic: str, partition: int, offset: int, limit: int) -> Batch:
        """At most `limit` messages from `offset`, or from the oldest kept; never waits for more."""

    def membership(self, group: str) -> Membership:
        """Join the processes that share the input topics under this name."""

    def close(self) -> None:
        """Release connections and files."""


def warn_of_expiry(topic: str, partition: int, lost: range) -> None:
    if lost:
        logging.getLogger(__name__).warning(
            "topic %s, partition %d: offsets %d to %d expired before they were read",
            topic,
            partition,
            lost[0],
            lost[-1],
        )


def checked_size(topic: str, message: Message) -> int:
    """The bytes in a message's key and value, refusing more than a broker takes by default."""
    key, value = message
    size = len(key or b"") + len(value or b"")
    if size > MAX_MESSAGE_BYTES:
        raise InvalidInputError(
            f"topic {topic}: a message of {size:,} bytes is over the limit of {MAX_MESSAGE_BYTES:,}"
        )
    return size
