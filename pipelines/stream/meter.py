"""Stage 2: commit a shard's next readings, with its offsets, intervals and live states."""

import time
from collections.abc import Mapping

from apache_beam.metrics import Metrics

from flexcast.infra.store import lessons, meters, offsets, states
from flexcast.infra.store.offsets import StaleWorkError
from flexcast.infra.topics.log import Partition
from flexcast.models.arrays import Ints
from flexcast.pipelines.stream.check import DEAD_LETTERS, MESSAGES, set_aside
from flexcast.pipelines.stream.elements import Due, Shard, Slice, slots_of
from flexcast.pipelines.stream.next_readings import NextInLine, next_in_line
from flexcast.pipelines.stream.step import METRICS, ShardStep, Turn
from flexcast.pipelines.stream.window import Metered, meter_readings

METERING_MS = Metrics.distribution(METRICS, "metering_ms")
SLICES_WAITING = Metrics.distribution(METRICS, "slices_waiting")
STALE_COMMITS = Metrics.counter(METRICS, "stale_commits")


class MeterShard(ShardStep[Slice]):
    """Gives a `Due` for the assets that it leaves behind their clocks."""

    def take_turn(self, shard: Shard, work: list[Slice]) -> Turn[Slice]:
        project, dues = self.project, []
        while work:
            began = time.monotonic()
            with project.store.read() as connection:
                stored = offsets.load_by_slot(connection)
                taken, waiting = next_in_line(work, stored, project.settings.stream.batch_size)
                if not taken.parts:
                    work = waiting
                    break
                metered = meter_readings(connection, project.calendar, taken.by_asset())
            try:
                self._commit(shard, stored, taken, metered)
            except StaleWorkError:
                STALE_COMMITS.inc()
                break
            METERING_MS.update(round(1000 * (time.monotonic() - began)))
            if metered.lessons:
                versions = {lesson.asset_id: lesson.version for lesson in metered.lessons}
                dues.append(Due(versions, taken.after, shard))
            work = waiting
        SLICES_WAITING.update(len(work))
        return Turn(work, dues)

    def _commit(
        self, shard: Shard, stored: Mapping[Partition, Ints], taken: NextInLine, metered: Metered
    ) -> None:
        with self.project.store.write() as connection:
            states.save(connection, metered.states)
            meters.save(connection, metered.meter_days)
            lessons.save(connection, metered.lessons)
            set_aside(connection, taken.dead_letters)
            # Last, because every shard needs these rows, and has them until it commits.
            messages = sum(
                offsets.advance_slots(connection, p, slots_of(shard), stored[p], until)
                for p, until in sorted(taken.until.items())
            )
        MESSAGES.inc(messages)
        DEAD_LETTERS.inc(len(taken.dead_letters))
