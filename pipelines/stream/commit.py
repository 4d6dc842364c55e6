"""Step 5: commit a batch's offsets, intervals, models, forecasts and messages, all or nothing."""

from collections.abc import Iterator
from contextlib import suppress

import sqlalchemy as sa

from flexcast.infra.publishing.forecasts import publish_forecasts
from flexcast.infra.store import meters, states
from flexcast.infra.store.offsets import StaleWorkError
from flexcast.pipelines.stream.check import Committed
from flexcast.pipelines.stream.learn import LearnedShard
from flexcast.pipelines.stream.step import StreamStep


class CommitReadings(StreamStep):
    """Gathers a batch's shards, which come one after another, and commits with the last.

    Stale work is dropped: the offset has not moved, so whoever owns the partition reads it again.
    """

    def start_bundle(self) -> None:
        self._shards: list[LearnedShard] = []

    def process(self, shard: LearnedShard) -> Iterator[Committed]:
        self._shards.append(shard)
        if shard.is_last:
            shards, self._shards = self._shards, []
            with suppress(StaleWorkError):
                with self.project.store.write() as connection:
                    committed = self._commit(connection, shards)
                yield committed

    def _commit(self, connection: sa.Connection, shards: list[LearnedShard]) -> Committed:
        receipt = shards[0].receipt
        receipt.commit(connection)
        states.save(connection, [state for shard in shards for state in shard.states])
        issued = 0
        for shard in shards:
            meters.save(connection, shard.meter_days)
            states.save_learned(connection, shard.learned)
            states.retire_refits(connection, shard.refits_taken)
            issued += publish_forecasts(connection, self.project.calendar, shard.forecasts)
        return Committed(receipt.messages, len(receipt.dead_letters), issued)
