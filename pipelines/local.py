"""Run the stream in this process. Start more processes to share Kafka's partitions.

No Beam runner that pip installs reads an unbounded source correctly. So the stream runs in rounds,
each a bounded pipeline over some of what waits, and all that outlasts a round is in the store.
"""

import logging
import random
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, nullcontext
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import cache
from itertools import chain
from typing import Any, NamedTuple

import apache_beam as beam
import tenacity
from apache_beam.metrics import MetricsFilter
from apache_beam.options.pipeline_options import PipelineOptions
from apache_beam.runners.portability.fn_api_runner import FnApiRunner
from apache_beam.transforms.environments import EmbeddedPythonEnvironment

from flexcast.infra.project import Project
from flexcast.models.errors import FlexcastError, UnavailableError
from flexcast.pipelines.housekeeping import Housekeeping
from flexcast.pipelines.source import Source, find_backlog
from flexcast.pipelines.stream.elements import Delivery, Due
from flexcast.pipelines.stream.graph import ProcessMessages
from flexcast.pipelines.stream.step import METRICS

IDLE_SECONDS = 0.1
"""A choice: how long a message may wait before an idle stream sees it."""
LONGEST_BACKOFF_SECONDS = 15
"""A choice: how long after an outage has ended the stream may still be waiting."""

logger = logging.getLogger(__name__)
# Beam prints the traceback of whatever a step raises, and then raises it to us as well.
logging.getLogger("apache_beam.runners.common").setLevel(logging.CRITICAL)


@dataclass
class Committed:
    """What a run took in and gave out. Each field is one of the stream's counters."""

    messages: int = 0
    dead_letters: int = 0
    forecasts: int = 0


def run_stream(
    project: Project,
    *,
    until_idle: bool,
    stop: threading.Event | None = None,
    report: Callable[[int, int], None] | None = None,
    after_round: Callable[[], None] | None = None,
) -> Committed:
    """Work off the topics until `stop` is set or, with `until_idle`, until nothing waits.

    `report` is told the messages done and the total known so far. A lost broker or database is
    waited for, except with `until_idle`, whose caller is waiting too.
    """
    run = _Run(
        project, until_idle, stop or threading.Event(), report, Housekeeping(project, after_round)
    )
    retrying = tenacity.Retrying(
        retry=tenacity.retry_if_exception(
            lambda error: isinstance(error, UnavailableError) and not until_idle
        ),
        wait=run.backoff_seconds,
        sleep=tenacity.sleep_using_event(run.stop),
        before_sleep=_log_outage,
    )
    retrying(run.go_on)
    return run.totals


@dataclass
class _Run:
    project: Project
    until_idle: bool
    stop: threading.Event
    report: Callable[[int, int], None] | None
    housekeeping: Housekeeping
    totals: Committed = field(default_factory=Committed)
    failures: int = 0
    """Since the last round that went well."""

    def go_on(self) -> None:
        if self.stop.is_set():
            return
        project, source = self.project, Source(self.project)
        project.log.create_topics()
        with closing(project.log.membership(project.settings.topics.full_name("stream"))) as member:
            while not self.stop.is_set():
                ours, backlog = member.partitions(), find_backlog(project)
                if self.report:
                    self.report(self.totals.messages, self.totals.messages + backlog.messages)
                has_worked = self._run_round(source.round(ours, backlog))
                has_relayed = self.housekeeping.run(is_busy=has_worked)
                self.failures = 0
                if has_worked or has_relayed:
                    continue
                if self.until_idle and backlog.is_empty:
                    return
                self.stop.wait(IDLE_SECONDS)

    def backoff_seconds(self, _: tenacity.RetryCallState) -> float:
        self.failures += 1
        longest = min(0.5 * 2 ** min(self.failures, 10), LONGEST_BACKOFF_SECONDS)
        return random.uniform(0.5, longest)

    def _run_round(self, work: Iterator[Delivery | Due]) -> bool:
        """Whether there was any work."""
        if (first := next(work, None)) is None:
            return False
        token = _ROUND.set(_Round(self.project, chain([first], work)))
        try:
            result = FnApiRunner().run_via_runner_api(_pipeline(), _options())
        except Exception as error:
            raise _own_error(error) from error
        finally:
            _ROUND.reset(token)
        for counter in result.metrics().query(MetricsFilter().with_namespace(METRICS))["counters"]:
            if hasattr(self.totals, name := counter.key.metric.name):
                setattr(self.totals, name, getattr(self.totals, name) + counter.result)
        return True


class _Round(NamedTuple):
    project: Project
    work: Iterator[Delivery | Due]


_ROUND: ContextVar[_Round] = ContextVar("round")
"""The runner works on the calling thread, so its steps find their project and input here."""


class _RoundsProject:
    def opened(self) -> AbstractContextManager[Project]:
        return nullcontext(_ROUND.get().project)


def _rounds_work(_: bytes) -> Iterator[Delivery | Due]:
    return _ROUND.get().work


@cache
def _pipeline() -> Any:
    """Built once, since that takes longer than most rounds. One process needs only one shard."""
    pipeline = beam.Pipeline(FnApiRunner(), _options())
    work = pipeline | beam.Impulse() | beam.FlatMap(_rounds_work)
    _ = work | ProcessMessages(_RoundsProject(), shards=1, endless=False)
    return pipeline.to_runner_api(default_environment=EmbeddedPythonEnvironment.default())


@cache
def _options() -> PipelineOptions:
    return PipelineOptions([], save_main_session=False)


def _own_error(error: BaseException) -> BaseException:
    """Our error as it was raised, if Beam has wrapped one or added its step's name to it."""
    cause: BaseException | None = error
    while cause is not None:
        if isinstance(cause, FlexcastError):
            return type(cause)(str(cause).partition(" [while running ")[0])
        cause = cause.__cause__ or cause.__context__
    return error


def _log_outage(attempt: tenacity.RetryCallState) -> None:
    error = attempt.outcome.exception() if attempt.outcome else None
    logger.warning("%s; trying again in %.1f s", error, attempt.upcoming_sleep)
