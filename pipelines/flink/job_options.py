"""Beam's pipeline options for the job, and the servers that they need."""

import logging
import secrets
import threading
import zlib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

import grpc
from apache_beam.options.pipeline_options import PipelineOptions
from apache_beam.portability.api import (
    beam_fn_api_pb2_grpc,
    beam_job_api_pb2,
    beam_job_api_pb2_grpc,
)
from apache_beam.runners.worker.worker_pool_main import BeamFnExternalWorkerPoolServicer
from apache_beam.utils.thread_pool_executor import shared_unbounded_instance

from flexcast.infra.project import Project
from flexcast.infra.services.flink import JobServer, LocalFlink
from flexcast.infra.services.process import LOOPBACK
from flexcast.models.errors import InvalidInputError
from flexcast.pipelines.flink.rest_api import NamedJobs

DEFAULTS = (
    "--streaming",
    "--parallelism=1",
    "--max_parallelism=128",
    "--checkpointing_interval=10000",
    "--state_backend=filesystem",
    "--max_bundle_size=50000",
    "--max_bundle_time_mills=500",
    "--sdk_location=container",
)


@dataclass(frozen=True)
class Submission:
    """All that it takes to submit the job, and to end it."""

    options: PipelineOptions
    server: JobServer
    earlier_jobs: NamedJobs
    own_job: NamedJobs


@contextmanager
def submission(project: Project, arguments: Sequence[str]) -> Iterator[Submission]:
    """The user's options over `DEFAULTS`, with Beam's job server running.

    Without `--flink_master`, a local cluster is started. Without `--environment_type`, the Python
    steps run in this process. Logs, and by default checkpoints, go to the project's flink folder.
    """
    # Beam warns of Flink's options, which it learns only later. Those are checked here instead.
    logging.getLogger(PipelineOptions.__module__).setLevel(logging.ERROR)
    folder, given = project.directory / "flink", _by_name(arguments)
    flags = [*DEFAULTS, f"--state_backend_storage_path=file://{folder / 'checkpoints'}"]
    with ExitStack() as started:
        master = given.get("flink_master") or started.enter_context(LocalFlink(folder)).address
        master = master.removeprefix("http://")
        server = started.enter_context(JobServer(folder, master))
        if "environment_type" not in given:
            pool = started.enter_context(_worker_pool())
            flags += ["--environment_type=EXTERNAL", f"--environment_config={pool}"]
        earlier = NamedJobs(master, f"{given.get('job_name', 'flexcast')}-{_topics_id(project)}-")
        own = NamedJobs(master, earlier.prefix + secrets.token_hex(4))
        fixed = [f"--job_endpoint={server.address}", f"--job_name={own.prefix}"]
        options = PipelineOptions([*flags, *arguments, *fixed], save_main_session=False)
        known = options.get_all_options().keys() | _runner_options(server.address)
        if unknown := given.keys() - known:
            raise InvalidInputError(f"neither Beam nor its Flink runner has --{min(unknown)}")
        yield Submission(options, server, earlier, own)


def _by_name(arguments: Sequence[str]) -> dict[str, str]:
    """Options are --NAME, --NAME=VALUE or --NAME VALUE."""
    given, bare_name = {}, None
    for argument in arguments:
        if argument.startswith("--"):
            name, equals, value = argument[2:].partition("=")
            given[name], bare_name = value, None if equals else name
        elif bare_name:
            given[bare_name], bare_name = argument, None
        else:
            raise InvalidInputError(f"{argument!r} is not an option such as --parallelism=2")
    if "job_endpoint" in given:
        raise InvalidInputError("flexcast runs its own job server: give --flink_master instead")
    return given


def _topics_id(project: Project) -> str:
    """The same for every run on the same topics, so that a run finds the one before it."""
    topics = project.settings.topics
    return f"{zlib.crc32(f'{topics.kafka} {topics.prefix}'.encode()):08x}"


def _runner_options(job_endpoint: str) -> set[str]:
    with grpc.insecure_channel(job_endpoint) as channel:
        describe = beam_job_api_pb2_grpc.JobServiceStub(channel).DescribePipelineOptions
        described = describe(beam_job_api_pb2.DescribePipelineOptionsRequest(), timeout=60)
    return {option.name for option in described.options}


@contextmanager
def _worker_pool() -> Iterator[str]:
    """As Beam's LOOPBACK environment, which despite its name listens on every interface."""
    _expect_hang_ups()
    server = grpc.server(shared_unbounded_instance())
    port = server.add_insecure_port(f"{LOOPBACK}:0")
    pool = BeamFnExternalWorkerPoolServicer()
    beam_fn_api_pb2_grpc.add_BeamFnExternalWorkerPoolServicer_to_server(pool, server)
    server.start()
    try:
        yield f"{LOOPBACK}:{port}"
    finally:
        server.stop(grace=1)


def _expect_hang_ups() -> None:
    """Flink ends a worker by hanging up, which each of its threads would report as a crash."""
    logging.getLogger("apache_beam.runners.worker.data_plane").setLevel(logging.CRITICAL)
    report = threading.excepthook

    def unless_hung_up(raised: threading.ExceptHookArgs) -> None:
        if not isinstance(raised.exc_value, grpc.RpcError):
            report(raised)

    threading.excepthook = unless_hung_up
