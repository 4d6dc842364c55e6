"""Stage 1: check the readings, and split the work by shard of assets."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
from apache_beam.pvalue import TaggedOutput

from flexcast.infra.records import Kind, Readings
from flexcast.infra.store.offsets import slot_of
from flexcast.models.metering.windowing import MeterReadings
from flexcast.pipelines.stream.check import check
from flexcast.pipelines.stream.elements import Delivery, Due, Slice
from flexcast.pipelines.stream.step import ProjectSource, StreamStep

DUE = "due"
DEAD_LETTER_SLOT = 0
"""A message that names no asset still needs one slot, whose offset makes it count once."""


class SplitByShard(StreamStep):
    def __init__(self, source: ProjectSource, shards: int) -> None:
        super().__init__(source)
        self.shards = shards

    def process(self, work: Delivery | Due) -> Iterator[Any]:
        if isinstance(work, Due):
            yield from (TaggedOutput(DUE, due) for due in self._dues(work))
        elif work.batch.topic == Kind.READINGS:
            yield from self._slices(work)

    def _dues(self, due: Due) -> Iterator[Due]:
        by_shard: dict[int, dict[str, int]] = defaultdict(dict)
        for asset_id, version in due.versions.items():
            by_shard[slot_of(asset_id) % self.shards][asset_id] = version
        return (Due(versions, due.after, (n, self.shards)) for n, versions in by_shard.items())

    def _slices(self, delivery: Delivery) -> Iterator[Slice]:
        readings, letters, offset = check(self.project, delivery)
        assert isinstance(readings, Readings)
        coded = pa.array(readings.asset_id, pa.large_string()).dictionary_encode()
        asset, names = coded.indices.to_numpy(), np.array(coded.dictionary.to_pylist(), object)
        shard_of_asset = np.array([slot_of(name) % self.shards for name in names], np.int64)
        shard_of_row = shard_of_asset[asset]
        for n in range(self.shards):
            is_ours, rows = shard_of_asset == n, np.flatnonzero(shard_of_row == n)
            yield Slice(
                (n, self.shards),
                delivery.partition,
                delivery.span,
                delivery.after,
                names[is_ours].tolist(),
                (np.cumsum(is_ours) - 1)[asset[rows]],
                offset[rows],
                MeterReadings(
                    readings.start[rows],
                    readings.end[rows],
                    readings.kwh[rows],
                    readings.state_of_charge[rows],
                ),
                letters if n == DEAD_LETTER_SLOT % self.shards else [],
            )
