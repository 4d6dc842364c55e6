"""Store the deliveries that are not readings."""

from contextlib import suppress

from flexcast.infra.records import Kind
from flexcast.infra.store import context, offsets
from flexcast.infra.store.offsets import StaleWorkError
from flexcast.pipelines.stream.check import DEAD_LETTERS, MESSAGES, check, set_aside
from flexcast.pipelines.stream.elements import Delivery, Due
from flexcast.pipelines.stream.step import StreamStep


class StoreContext(StreamStep):
    """Drops a delivery that does not begin where the store stands, from where the source reads."""

    def process(self, delivery: Delivery | Due) -> None:
        if isinstance(delivery, Due) or delivery.batch.topic == Kind.READINGS:
            return
        records, letters, _ = check(self.project, delivery)
        with suppress(StaleWorkError):
            with self.project.store.write() as connection:
                offsets.advance(connection, delivery.partition, delivery.span)
                context.save(connection, Kind(delivery.batch.topic), records)
                set_aside(connection, letters)
            MESSAGES.inc(len(delivery.span))
            DEAD_LETTERS.inc(len(letters))
