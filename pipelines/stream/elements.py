"""What flows between the stream's stages."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TypeAlias, TypeVar

import apache_beam as beam

from flexcast.infra.messages.decoding import DeadLetter
from flexcast.infra.records import Kind
from flexcast.infra.topics.log import Batch, Partition
from flexcast.models.arrays import Ints
from flexcast.models.metering.windowing import MeterReadings

METERING_NEEDS = (Kind.ASSETS, Kind.SIGNALS)
LEARNING_NEEDS = (Kind.WEATHER,)
"""The topics that a stage waits for. Nothing waits for prices, trades or the grid."""

Shard: TypeAlias = tuple[int, int]
"""(n, count): the assets in every count-th slot, from the n-th on."""
WHOLE_FLEET: Shard = 0, 1
Ends: TypeAlias = Mapping[Partition, int]
"""The offset after the last message of some partitions, at one moment."""

T = TypeVar("T")


class _UnmeasuredPickle(beam.coders.Coder):
    """Beam measures an element by encoding it, which for a batch costs more than the work."""

    def __init__(self) -> None:
        self._pickle = beam.coders.PickleCoder()

    def encode(self, value: object) -> bytes:
        return self._pickle.encode(value)

    def decode(self, encoded: bytes) -> object:
        return self._pickle.decode(encoded)

    def estimate_size(self, value: object) -> int:
        return 0


def _element(kind: type[T]) -> type[T]:
    beam.coders.registry.register_coder(kind, _UnmeasuredPickle)
    return kind


@_element
@dataclass(frozen=True)
class Delivery:
    """All the messages of one partition from offset `since` up to the batch's next offset."""

    batch: Batch
    since: int
    now: int
    """In seconds, by the reader's clock."""
    after: Ends = field(default_factory=dict)
    """For readings: where the topics that they need ended, once the readings were in theirs."""

    @property
    def partition(self) -> Partition:
        return self.batch.topic, self.batch.partition

    @property
    def span(self) -> range:
        return range(self.since, self.batch.next_offset)


@_element
@dataclass(frozen=True)
class Slice:
    """One shard's readings from a delivery. Even if there are none, it moves the shard's offset."""

    shard: Shard
    partition: Partition
    span: range
    after: Ends
    asset_ids: list[str]
    asset: Ints
    """For each reading, the index of its asset's id."""
    offset: Ints
    """For each reading, the offset of its message."""
    readings: MeterReadings
    dead_letters: list[DeadLetter]


@_element
@dataclass(frozen=True)
class Due:
    """Assets that are owed the daily stage, each up to a version of its state."""

    versions: Mapping[str, int]
    after: Ends = field(default_factory=dict)
    shard: Shard = WHOLE_FLEET


def slots_of(shard: Shard) -> slice:
    return slice(shard[0], None, shard[1])


def is_stored(after: Ends, topics: tuple[Kind, ...], committed: Mapping[Partition, int]) -> bool:
    """Whether these topics have been worked off up to their ends."""
    return all(committed.get(p, 0) >= end for p, end in after.items() if p[0] in topics)
