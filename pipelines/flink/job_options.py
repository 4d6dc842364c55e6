"""Beam's pipeline options for the job, and the servers that they need."""

import ipaddress
import logging
import secrets
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import grpc
from apache_beam.options.pipeline_options import PipelineOptions
from apache_beam.portability.api import (
    beam_job_api_pb2,
    beam_job_api_pb2_grpc,
)

from flexcast.infra.project import Project
from flexcast.infra.services.flink import JobServer, LocalFlink
from flexcast.infra.services.process import LOOPBACK
from flexcast.infra.store.offsets import SLOTS
from flexcast.models.errors import InvalidInputError
from flexcast.pipelines.flink.rest_api import NamedJobs
from flexcast.pipelines.flink.worker_pool import BESIDE_TASK_MANAGER, worker_pool

DEFAULTS = (
    "--streaming",
    "--parallelism=1",
    f"--max_parallelism={SLOTS}",
    "--checkpointing_interval=10000",
    "--max_bundle_size=50000",
    "--max_bundle_time_mills=500",
    "--sdk_location=container",
)
"""Choices: a bundle of half a second keeps readings prompt, and is large enough to be cheap."""
_ENVIRONMENT = {"environment_type", "environment_config"}


@dataclass(frozen=True)
class Submission:
    """All that it takes to submit the job, and to end it."""

    options: PipelineOptions
    server: JobServer
    earlier_jobs: NamedJobs
    own_job: NamedJobs
    parallelism: int


@contextmanager
def submission(project: Project, arguments: Sequence[str]) -> Iterator[Submission]:
    """The user's options over `DEFAULTS`, with Beam's job server running.

    Without `--flink_master`, a local cluster is started. For a cluster on this machine, the Python
    steps run in this process and checkpoints go to the project's flink folder. Any other has a
    worker pool beside each task manager, and its own place for checkpoints.
    """
    # Beam warns of Flink's options, which it learns only later. Those are checked here instead.
    logging.getLogger(PipelineOptions.__module__).setLevel(logging.ERROR)
    folder, given = project.directory / "flink", _by_name(arguments)
    parallelism = _parallelism(given)
    with ExitStack() as started:
        master = given.get("flink_master") or started.enter_context(LocalFlink(folder)).address
        master = master.removeprefix("http://")
        flags = [*DEFAULTS, *cluster_defaults(master, given, folder)]
        server = started.enter_context(JobServer(folder, master))
        if _is_on_this_machine(master) and not given.keys() & _ENVIRONMENT:
            flags.append(
                f"--environment_config={started.enter_context(worker_pool(f'{LOOPBACK}:0'))}"
            )
        earlier = NamedJobs(master, f"{given.get('job_name', 'flexcast')}-{_topics_id(project)}-")
        own = NamedJobs(master, earlier.prefix + secrets.token_hex(4))
        fixed = [f"--job_endpoint={server.address}", f"--job_name={own.prefix}"]
        options = PipelineOptions([*flags, *arguments, *fixed], save_main_session=False)
        known = options.get_all_options().keys() | _runner_options(server.address)
        if unknown := given.keys() - known:
            raise InvalidInputError(f"neither Beam nor its Flink runner has --{min(unknown)}")
        yield Submission(options, server, earlier, own, parallelism)


def cluster_defaults(master: str, given: Mapping[str, str], folder: Path) -> list[str]:
    """Nothing on another machine may be pointed at this one's loopback or disk."""
    flags = []
    if "environment_type" not in given:
        flags += ["--environment_type=EXTERNAL", f"--environment_config={BESIDE_TASK_MANAGER}"]
    if _is_on_this_machine(master) or "state_backend_storage_path" in given:
        checkpoints = f"--state_backend_storage_path=file://{folder / 'checkpoints'}"
        flags += ["--state_backend=filesystem", checkpoints]
    return flags


def _parallelism(given: dict[str, str]) -> int:
    text = given.get("parallelism", "1")
    if not (text.isdecimal() and 1 <= int(text) <= SLOTS):
        raise InvalidInputError(f"--parallelism must be from 1 to {SLOTS}, not {text[:40]!r}")
    return int(text)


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


def _is_on_this_machine(master: str) -> bool:
    host = master.rpartition(":")[0].strip("[]")
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
