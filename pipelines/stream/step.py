"""What the stages share: the way to the project, and the way to wait for their turn."""

import time
from collections.abc import Sequence
from contextlib import AbstractContextManager, ExitStack
from dataclasses import dataclass
from typing import Any, Generic, Protocol, TypeVar

import apache_beam as beam
from apache_beam.transforms.userstate import BagStateSpec, TimerSpec, on_timer
from apache_beam.transforms.window import GlobalWindow

from flexcast.infra.project import Project
from flexcast.pipelines.stream.elements import Shard

METRICS = "flexcast"
"""The namespace of the stream's metrics."""
RETRY_SECONDS = 0.5
"""A choice: how long a shard that waits for the store leaves it before it looks again."""

Element = TypeVar("Element")


class ProjectSource(Protocol):
    """How a worker comes by the project. Unlike a connection, it can be pickled."""

    def opened(self) -> AbstractContextManager[Project]: ...


class StreamStep(beam.DoFn):
    """A DoFn with the project open while it runs."""

    def __init__(self, source: ProjectSource) -> None:
        super().__init__()
        self.source = source

    def setup(self) -> None:
        self._open = ExitStack()
        self.project = self._open.enter_context(self.source.opened())

    def teardown(self) -> None:
        self._open.close()


@dataclass(frozen=True)
class Turn(Generic[Element]):
    """What came of a shard's turn."""

    left: list[Element]
    outputs: Sequence[object] = ()
    is_cut_short: bool = False
    """Some of what is left could have been done, had there been time."""


_SOON_SPEC = TimerSpec("soon", beam.TimeDomain.REAL_TIME)
_AT_END_SPEC = TimerSpec("at_end", beam.TimeDomain.WATERMARK)
_SOON, _AT_END = beam.DoFn.TimerParam(_SOON_SPEC), beam.DoFn.TimerParam(_AT_END_SPEC)
_WAITING = beam.DoFn.StateParam(BagStateSpec("waiting", beam.coders.PickleCoder()))


class ShardStep(StreamStep, Generic[Element]):
    """Gathers each shard's work in the runner's state, and takes it up when a timer fires.

    So one transaction covers all that has come, however it was cut into bundles.
    """

    def __init__(self, source: ProjectSource, endless: bool) -> None:
        super().__init__(source)
        self.endless = endless

    def take_turn(self, shard: Shard, work: list[Element]) -> Turn[Element]:
        """Do what can be done of the work, which is in any order and may hold repeats."""
        raise NotImplementedError

    def process(
        self,
        element: tuple[Shard, Element],
        waiting: Any = _WAITING,
        soon: Any = _SOON,
        at_end: Any = _AT_END,
    ) -> None:
        waiting.add(element[1])
        if self.endless:
            soon.set(time.time())
        else:
            at_end.set(GlobalWindow().max_timestamp())

    @on_timer(_SOON_SPEC)
    def on_soon(
        self, shard: Shard = beam.DoFn.KeyParam, waiting: Any = _WAITING, soon: Any = _SOON
    ) -> Sequence[object]:
        work = list(waiting.read())
        turn = self.take_turn(shard, work)
        if set(map(id, turn.left)) != set(map(id, work)):  # A shard that only waits writes nothing.
            waiting.clear()
            for left in turn.left:
                waiting.add(left)
        if turn.left:
            soon.set(time.time() + (0 if turn.is_cut_short else RETRY_SECONDS))
        return turn.outputs

    @on_timer(_AT_END_SPEC)
    def on_end(
        self, shard: Shard = beam.DoFn.KeyParam, waiting: Any = _WAITING
    ) -> Sequence[object]:
        turn = self.take_turn(shard, list(waiting.read()))
        waiting.clear()
        return turn.outputs
