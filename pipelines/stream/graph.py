"""From batches of messages to committed state, as one Beam transform.

    delivery ─┬─ readings ─► split ═► meter ═► learn          ═► is a shuffle, by shard of assets
              └─ all else ─► store context

No stage relies on the runner for order, for bundles or for exactly one delivery. Each asks the
store where it stands, and moves that on in the transaction that holds its results. docs/stream.md
says what lives where, and why.
"""

from typing import Any

import apache_beam as beam

from flexcast.pipelines.stream.context import StoreContext
from flexcast.pipelines.stream.elements import Shard
from flexcast.pipelines.stream.learn import LearnDaily
from flexcast.pipelines.stream.meter import MeterShard
from flexcast.pipelines.stream.split import DUE, SplitByShard
from flexcast.pipelines.stream.step import ProjectSource


class ProcessMessages(beam.PTransform):
    """Takes `Delivery` and `Due` elements. What it does shows in the store and in Beam's metrics.

    `endless` says whether more input may come, for which the stages then wait. Otherwise they
    leave what they cannot do yet, and the next run finds it from the store.
    """

    def __init__(self, project: ProjectSource, shards: int, endless: bool) -> None:
        super().__init__()
        self.project, self.shards, self.endless = project, shards, endless

    def expand(self, inputs: beam.PCollection) -> Any:
        project, endless = self.project, self.endless
        _ = inputs | beam.ParDo(StoreContext(project))
        split = inputs | beam.ParDo(SplitByShard(project, self.shards)).with_outputs(
            DUE, main="slices"
        )
        slices = split.slices | "Slices" >> _keyed_by_shard()
        reached_ten = slices | beam.ParDo(MeterShard(project, endless))
        due = (reached_ten, split[DUE]) | beam.Flatten() | "Due" >> _keyed_by_shard()
        return due | beam.ParDo(LearnDaily(project, endless))


def _keyed_by_shard() -> beam.PTransform:
    return beam.Map(lambda work: (work.shard, work)).with_output_types(tuple[Shard, Any])
