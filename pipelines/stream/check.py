"""Step 1: turn messages into columnar records, and set aside those that cannot be used."""

from collections.abc import Iterator
from dataclasses import dataclass

import sqlalchemy as sa

from flexcast.infra.messages.decoding import DeadLetter, Expected, decode
from flexcast.infra.records import Kind, Output, Records
from flexcast.infra.store import dead_letters, offsets, outbox
from flexcast.infra.topics.log import Batch, Partition
from flexcast.pipelines.stream.step import StreamStep, element

PUBLISHED_PAYLOAD_BYTES = 64_000


@element
@dataclass(frozen=True)
class Delivery:
    """A batch that `owner` read from offset `since`, at `now` in seconds by its own clock."""

    batch: Batch
    since: int
    owner: str
    now: int
    behind: tuple[str, ...] = ()
    """Assets to bring up to their clocks, whether or not the batch has readings of them."""


@dataclass(frozen=True)
class Receipt:
    """What is committed with a batch's results, whatever its kind."""

    owner: str
    partition: Partition
    offsets: range
    messages: int
    dead_letters: list[DeadLetter]

    def commit(self, connection: sa.Connection) -> None:
        """Raises StaleWorkError if the partition is no longer ours, or no longer at this offset."""
        offsets.advance(connection, self.owner, self.partition, self.offsets)
        dead_letters.save(connection, self.dead_letters)
        messages = ((letter.topic, _message(letter)) for letter in self.dead_letters)
        outbox.add(connection, Output.DEAD_LETTERS, messages)


@element
@dataclass(frozen=True)
class Checked:
    receipt: Receipt
    records: Records
    behind: tuple[str, ...]

    @property
    def kind(self) -> Kind:
        return Kind(self.receipt.partition[0])


@element
@dataclass(frozen=True)
class Committed:
    """What one transaction took in and gave out."""

    messages: int = 0
    dead_letters: int = 0
    forecasts: int = 0

    def __add__(self, other: "Committed") -> "Committed":
        return Committed(
            self.messages + other.messages,
            self.dead_letters + other.dead_letters,
            self.forecasts + other.forecasts,
        )


class CheckMessages(StreamStep):
    def process(self, delivery: Delivery) -> Iterator[Checked]:
        batch, settings = delivery.batch, self.project.settings
        records, letters = decode(batch, Expected(settings.zone, settings.currency, delivery.now))
        span = range(delivery.since, batch.next_offset)
        partition = batch.topic, batch.partition
        receipt = Receipt(delivery.owner, partition, span, len(batch.offsets), letters)
        yield Checked(receipt, records, delivery.behind)


def _message(letter: DeadLetter) -> dict[str, object]:
    payload = (letter.payload or b"")[:PUBLISHED_PAYLOAD_BYTES]
    return {
        "topic": letter.topic,
        "partition": letter.partition,
        "offset": letter.offset,
        "reason": letter.reason,
        "payload": payload.decode(errors="backslashreplace"),
    }
