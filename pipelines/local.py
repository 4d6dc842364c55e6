"""Run the stream in this process. Start more processes to share Kafka's partitions.

No Beam runner that pip installs reads an unbounded source correctly, so the source here is a DoFn
that keeps yielding. The whole graph is one fused stage, and each batch is committed before the
next is read.
"""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass, field
from uuid import uuid4

import apache_beam as beam
import tenacity
from apache_beam.options.pipeline_options import PipelineOptions
from apache_beam.runners.portability.fn_api_runner import FnApiRunner

from flexcast.infra.project import Project
from flexcast.models.errors import FlexcastError, UnavailableError
from flexcast.pipelines.housekeeping import Housekeeping
from flexcast.pipelines.source import Source, find_backlog
from flexcast.pipelines.stream.check import Committed, Delivery
from flexcast.pipelines.stream.graph import ProcessMessages
from flexcast.pipelines.stream.step import ProjectAddress

IDLE_SECONDS = 0.1
LONGEST_BACKOFF_SECONDS = 15

logger = logging.getLogger(__name__)
# Beam prints the traceback of whatever a step raises, and then raises it to us as well.
logging.getLogger("apache_beam.runners.common").setLevel(logging.CRITICAL)


@dataclass
class _Run:
    """The parts of a run that stay in this process, which its DoFns find in `_RUNS`."""

    project: Project
    until_idle: bool
    stop: threading.Event
    report: Callable[[int, int], None] | None
    housekeeping: Housekeeping
    totals: Committed = field(default_factory=Committed)

    def deliveries(self) -> Iterator[Delivery]:
        log = self.project.log
        log.create_topics()
        with closing(log.membership(self.project.settings.topics.full_name("stream"))) as member:
            source = Source(self.project, log.read)
            while not self.stop.is_set():
                ours, backlog, worked = member.partitions(), find_backlog(self.project), False
                if self.report:
                    self.report(self.totals.messages, self.totals.messages + backlog.messages)
                for delivery in source.round(ours, backlog):
                    yield delivery
                    worked = True
                    if self.stop.is_set():
                        return
                if self.housekeeping.run() or worked:
                    continue
                if self.until_idle and backlog.is_empty:
                    return
                self.stop.wait(IDLE_SECONDS)


_RUNS: dict[str, _Run] = {}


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
    name = uuid4().hex
    retrying = tenacity.Retrying(
        retry=tenacity.retry_if_exception(
            lambda error: isinstance(error, UnavailableError) and not until_idle
        ),
        wait=tenacity.wait_random_exponential(min=0.5, max=LONGEST_BACKOFF_SECONDS),
        sleep=tenacity.sleep_using_event(run.stop),
        before_sleep=_log_outage,
    )
    _RUNS[name] = run
    try:
        retrying(_run_pipeline, name)
    finally:
        del _RUNS[name]
    return run.totals


def _run_pipeline(name: str) -> None:
    run = _RUNS[name]
    if run.stop.is_set():
        return
    address = ProjectAddress(run.project.directory, run.project.settings)
    pipeline = beam.Pipeline(FnApiRunner(), PipelineOptions([], save_main_session=False))
    deliveries = pipeline | beam.Impulse() | beam.FlatMap(_deliveries, name)
    for index, committed in enumerate(deliveries | ProcessMessages(address)):
        _ = committed | f"Count{index}" >> beam.Map(_count, name)
    try:
        pipeline.run().wait_until_finish()
    except Exception as error:
        raise _own_error(error) from error


def _deliveries(_: bytes, name: str) -> Iterator[Delivery]:
    return _RUNS[name].deliveries()


def _count(committed: Committed, name: str) -> None:
    _RUNS[name].totals += committed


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
