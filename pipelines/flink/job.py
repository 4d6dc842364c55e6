"""Submit the stream to Flink, and stay beside it: as its Python worker, and to relay the outbox."""

import io
import logging
import re
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, redirect_stderr, suppress
from typing import Any

import apache_beam as beam
import grpc
from apache_beam.runners.portability.portable_runner import PortableRunner
from apache_beam.runners.runner import PipelineState

from flexcast.infra.project import Project
from flexcast.infra.store.offsets import SLOTS
from flexcast.models.errors import InvalidInputError, UnavailableError
from flexcast.pipelines.flink.connector import ReadReadings, start_at
from flexcast.pipelines.flink.job_options import Submission, submission
from flexcast.pipelines.flink.project_address import ProjectAddress
from flexcast.pipelines.flink.rest_api import Failure, NamedJobs
from flexcast.pipelines.flink.watch import Watch
from flexcast.pipelines.housekeeping import Housekeeping
from flexcast.pipelines.source import Backlog, find_backlog
from flexcast.pipelines.stream.graph import ProcessMessages

WATCH_SECONDS = 0.5
"""A choice: how long a result may wait in the outbox."""
SHARDS_PER_WORKER = 8
"""A choice: Flink deals out keys by their hash, which is even only if each worker gets several."""

logger = logging.getLogger(__name__)


def run_on_flink(
    project: Project,
    beam_arguments: Sequence[str],
    *,
    until_idle: bool,
    stop: threading.Event,
    report: Callable[[int, int], None] | None = None,
    after_round: Callable[[], None] | None = None,
) -> int:
    """As `local.run_stream`, with Beam's pipeline options; counts the messages worked off.

    After a failure Flink restarts the job from its last checkpoint, except with `until_idle`.
    """
    if project.settings.topics.kafka is None:
        raise InvalidInputError("Flink reads only Kafka, and this project has no topics.kafka")
    restarts = ["--number_of_execution_retries=0"] if until_idle else []
    before = done = sum(find_backlog(project).committed.values())
    with (
        submission(project, [*restarts, *beam_arguments]) as submitted,
        _running(project, submitted) as job,
    ):
        housekeeping, told = Housekeeping(project, after_round), set[Failure]()
        for backlog, is_idle in _watch(project, job, housekeeping, stop, wait_out=not until_idle):
            done = sum(backlog.committed.values())
            _tell_failure(submitted.own_job, told)
            if report:
                report(done - before, done - before + backlog.messages)
            if until_idle and is_idle:
                break
    return done - before


@contextmanager
def _running(project: Project, submitted: Submission) -> Iterator[Any]:
    """Take over from an earlier job, and go on from where the store stands."""
    submitted.earlier_jobs.cancel()
    backlog = find_backlog(project)
    start_at(project.settings.topics, backlog.committed)
    try:
        yield PortableRunner().run_portable_pipeline(
            _pipeline(project, submitted), submitted.options
        )
    except grpc.RpcError as error:
        raise UnavailableError(f"Beam's job server failed: {error.details()[-500:]}") from error
    finally:
        submitted.server.stop()  # First, or a job that it is still uploading would start later.
        # A Python worker whose bundle is cut short prints a traceback, within a second.
        with redirect_stderr(io.StringIO()):
            submitted.own_job.cancel()
            time.sleep(1.5)


def _pipeline(project: Project, submitted: Submission) -> Any:
    address, shards = ProjectAddress.of(project), SHARDS_PER_WORKER * submitted.parallelism
    pipeline = beam.Pipeline(PortableRunner(), submitted.options)
    readings = pipeline | ReadReadings(address, submitted.server.expansion_address)
    others = readings | Watch(address)
    _ = (
        (readings, others)
        | beam.Flatten()
        | ProcessMessages(address, min(shards, SLOTS), endless=True)
    )
    graph = PortableRunner.get_proto_pipeline(pipeline, submitted.options)
    # Beam would stage files on this machine's disk, where no other can read them. None is needed:
    # the workers have flexcast installed, and the connector's jars travel with the job.
    for environment in graph.components.environments.values():
        environment.ClearField("dependencies")
    return graph


def _watch(
    project: Project, job: Any, housekeeping: Housekeeping, stop: threading.Event, wait_out: bool
) -> Iterator[tuple[Backlog, bool]]:
    """The backlog and whether all work is done, again and again, keeping house in between."""
    has_relayed = False
    while not stop.wait(0 if has_relayed else WATCH_SECONDS):
        _raise_if_ended(job)
        try:
            backlog = find_backlog(project)
            has_relayed = housekeeping.run()
        except UnavailableError as error:
            if not wait_out:
                raise
            logger.warning("%s", error)
            stop.wait(10 * WATCH_SECONDS)
        else:
            yield backlog, backlog.is_empty and not has_relayed


def _tell_failure(job: NamedJobs, told: set[Failure]) -> None:
    """Flink restarts a job for ever, and would say why only in its own log."""
    with suppress(UnavailableError):
        if (failure := job.last_failure()) and failure not in told:
            logger.warning("the Flink job failed: %s", failure.cause)
            told.clear()
            told.add(failure)


def _raise_if_ended(job: Any) -> None:
    if not PipelineState.is_terminal(job.state):
        return
    cause = "it was cancelled"
    try:
        job.wait_until_finish()
    except RuntimeError as error:
        cause = re.sub(r"\s+", " ", str(error))[-500:]
    raise UnavailableError(f"the Flink job stopped, and Flink's log says more: {cause}")
