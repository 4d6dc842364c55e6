"""From batches of messages to committed state, as one Beam transform.

    check ─┬─ readings ─► window ─► join ─► learn ─► commit
           └─ all else ─► store context

The steps keep nothing between batches: state lives in the store, and moves in one transaction with
the offsets and the outbox. A batch that is delivered twice is therefore dropped at its commit, on
any runner. No step shuffles, so the runner fuses them and hands elements on without copying.
"""

from typing import Any

import apache_beam as beam

from flexcast.infra.records import Kind
from flexcast.pipelines.stream.check import CheckMessages
from flexcast.pipelines.stream.commit import CommitReadings
from flexcast.pipelines.stream.context import StoreContext
from flexcast.pipelines.stream.join import JoinContext
from flexcast.pipelines.stream.learn import LearnModels
from flexcast.pipelines.stream.step import ProjectAddress
from flexcast.pipelines.stream.window import WindowReadings


class ProcessMessages(beam.PTransform):
    """Takes each partition's `Delivery` elements in order; gives two streams of `Committed`."""

    def __init__(self, address: ProjectAddress) -> None:
        super().__init__()
        self.address = address

    def expand(self, deliveries: beam.PCollection) -> Any:
        address = self.address
        checked = deliveries | beam.ParDo(CheckMessages(address))
        context = (
            checked
            | "Context" >> beam.Filter(lambda batch: batch.kind != Kind.READINGS)
            | beam.ParDo(StoreContext(address))
        )
        readings = (
            checked
            | "Readings" >> beam.Filter(lambda batch: batch.kind == Kind.READINGS)
            | beam.ParDo(WindowReadings(address))
            | beam.ParDo(JoinContext(address))
            | beam.ParDo(LearnModels(address))
            | beam.ParDo(CommitReadings(address))
        )
        return context, readings
