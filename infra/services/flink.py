"""An Apache Flink cluster in one process, and Beam's job server, which submits jobs to any."""

from importlib.metadata import version
from pathlib import Path
from typing import Self

from flexcast.infra.services.maven import java_command, loopback_options
from flexcast.infra.services.process import LOOPBACK, ServerProcess, claim_port, is_listening

FLINK_VERSION = "1.20"
SLOTS = 4
"""A choice: as many as a topic has partitions by default."""

_UNUSED = (
    "io.confluent:*",  # Not in Maven Central.
    "io.apicurio:*",
    "com.google.cloud:*",
    "com.google.auth:*",
    "com.google.cloud.hosted.kafka:*",
    "org.apache.beam:beam-sdks-java-extensions-google-cloud-platform-core",
)
_OPENED_PACKAGES = ("lang", "nio", "util", "util.concurrent", "util.concurrent.atomic")


class _JavaServer:
    """One of the servers of `Flink.java`, at `address`, as a context manager."""

    def __init__(self, log_file: Path, port: int, heap_mb: int, arguments: list[object]) -> None:
        beam = version("apache-beam")  # The Java and Python halves must be of one release.
        artifacts = (
            "org.slf4j:slf4j-simple:2.0.16",
            f"org.apache.beam:beam-runners-flink-{FLINK_VERSION}:{beam}",
            f"org.apache.beam:beam-sdks-java-io-kafka:{beam}",
            "org.apache.kafka:kafka-clients:3.9.1",
            "com.github.jbellis:jamm:0.4.0",
        )
        self._command = [
            *java_command(artifacts, heap_mb, without=_UNUSED),
            *loopback_options(),
            *(f"--add-opens=java.base/java.{name}=ALL-UNNAMED" for name in _OPENED_PACKAGES),
            "-Dorg.slf4j.simpleLogger.showDateTime=true",
            "-Dorg.slf4j.simpleLogger.dateTimeFormat=yyyy-MM-dd HH:mm:ss",
            *map(str, [Path(__file__).with_name("Flink.java"), *arguments]),
        ]
        self._port = port
        self.address = f"{LOOPBACK}:{port}"
        self.log_file = log_file

    def __enter__(self) -> Self:
        self.log_file.parent.mkdir(parents=True, exist_ok=True)
        self.log_file.unlink(missing_ok=True)
        # In a session of its own, Ctrl-C does not reach it before its job has been cancelled.
        self._server = ServerProcess(self._command, self.log_file, start_new_session=True)
        self._server.wait_until(lambda: is_listening(self._port))
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def stop(self) -> None:
        self._server.stop()


class LocalFlink(_JavaServer):
    """A session cluster whose REST API is at `address`."""

    def __init__(self, directory: Path, port: int = 0) -> None:
        port = claim_port(port)
        super().__init__(directory / "flink.log", port, 1536, ["cluster", port, SLOTS])


class JobServer(_JavaServer):
    """Turns Beam pipelines into jobs on `flink_master`, and expands the Kafka connector."""

    def __init__(self, directory: Path, flink_master: str) -> None:
        port, expansion_port = claim_port(), claim_port()
        self.expansion_address = f"{LOOPBACK}:{expansion_port}"
        arguments = ["job-server", port, expansion_port, flink_master, directory / "artifacts"]
        super().__init__(directory / "job-server.log", port, 512, arguments)
