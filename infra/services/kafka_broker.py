"""One Apache Kafka broker, which is also its own KRaft controller."""

import base64
import secrets
import signal
from pathlib import Path
from typing import Self

from flexcast.infra.services.maven import java_command
from flexcast.infra.services.process import LOOPBACK, ServerProcess, claim_port, run

ARTIFACTS = ("org.apache.kafka:kafka_2.13:4.2.1", "org.slf4j:slf4j-simple:1.7.36")
HEAP_MB = 512
"""A choice: half of what Kafka's own start script gives a broker."""
SCRAM = "SCRAM-SHA-512"

_ONE_SMALL_NODE = {
    "process.roles": "broker,controller",
    "node.id": 1,
    "controller.listener.names": "CONTROLLER",
    "inter.broker.listener.name": "OPEN",
    "listener.security.protocol.map": (
        "OPEN:PLAINTEXT,CONTROLLER:PLAINTEXT,SECURE:SASL_SSL,MUTUAL:SSL"
    ),
    "offsets.topic.replication.factor": 1,
    "offsets.topic.num.partitions": 1,
    "transaction.state.log.replication.factor": 1,
    "transaction.state.log.min.isr": 1,
    "transaction.state.log.num.partitions": 1,
    "group.initial.rebalance.delay.ms": 0,
    "broker.heartbeat.interval.ms": 500,
    "broker.session.timeout.ms": 6000,
    "log.cleaner.dedupe.buffer.size": 8_000_000,
}


class LocalKafka:
    """A broker at `address` that keeps its data in `directory`, as a context manager.

    With `users` (name: password) it also speaks SASL over TLS at `secure_address`, under the
    certificate in `ca_file`. The first of them may do anything; the others, what ACLs allow.
    At `mutual_address` it speaks TLS to a client that shows `certificate_file`.
    `overrides` are further settings of the broker.
    """

    def __init__(
        self,
        directory: Path,
        port: int = 0,
        users: dict[str, str] | None = None,
        overrides: dict[str, object] | None = None,
    ) -> None:
        self._directory = directory.resolve()
        self._users = users or {}
        self._overrides = overrides or {}
        self._java = java_command(ARTIFACTS, HEAP_MB)
        self._server: ServerProcess | None = None
        self.address = f"{LOOPBACK}:{claim_port(port)}"
        self.secure_address = f"{LOOPBACK}:{claim_port()}"
        self.mutual_address = f"{LOOPBACK}:{claim_port()}"
        self.data_directory = self._directory / "data"
        self.ca_file = self._directory / "certificate.pem"
        self.certificate_file = self._directory / "key-and-certificate.pem"

    def __enter__(self) -> Self:
        self._directory.mkdir(parents=True, exist_ok=True)
        properties = self._properties() | (self._secure_properties() if self._users else {})
        properties |= self._overrides
        self._properties_file.write_text("".join(f"{k}={v}\n" for k, v in properties.items()))
        if not (self.data_directory / "meta.properties").exists():
            self._format()
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def start(self) -> None:
        log_file = self._directory / "kafka.log"
        log_file.unlink(missing_ok=True)
        self._server = ServerProcess([*self._java, "kafka.Kafka", self._properties_file], log_file)
        self._server.wait_until(lambda: b"Kafka Server started" in log_file.read_bytes())

    def stop(self, stop_signal: signal.Signals = signal.SIGTERM) -> None:
        if self._server is not None:
            self._server.stop(stop_signal)

    def restart(self) -> None:
        """Kill the broker, and start it on the same data and ports."""
        self.stop(signal.SIGKILL)
        self.start()

    @property
    def _properties_file(self) -> Path:
        return self._directory / "server.properties"

    def _properties(self) -> dict[str, object]:
        controller = f"{LOOPBACK}:{claim_port()}"
        listeners = f"OPEN://{self.address}"
        if self._users:
            listeners += f",SECURE://{self.secure_address},MUTUAL://{self.mutual_address}"
        return _ONE_SMALL_NODE | {
            "log.dirs": self.data_directory,
            "controller.quorum.voters": f"1@{controller}",
            "listeners": f"{listeners},CONTROLLER://{controller}",
            "advertised.listeners": listeners,
        }

    def _secure_properties(self) -> dict[str, object]:
        key_file = self._directory / "key.pem"
        request = "openssl req -x509 -newkey rsa:2048 -nodes -days 30 -subj /CN=flexcast"
        names = f"subjectAltName=IP:{LOOPBACK}"
        run([*request.split(), "-addext", names, "-keyout", key_file, "-out", self.ca_file])
        self.certificate_file.write_text(key_file.read_text() + self.ca_file.read_text())
        return {
            "ssl.keystore.type": "PEM",
            "ssl.keystore.location": self.certificate_file,
            "ssl.truststore.type": "PEM",
            "ssl.truststore.location": self.ca_file,
            "listener.name.mutual.ssl.client.auth": "required",
            "sasl.enabled.mechanisms": SCRAM,
            f"listener.name.secure.{SCRAM.lower()}.sasl.jaas.config": (
                "org.apache.kafka.common.security.scram.ScramLoginModule required;"
            ),
            "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
            "super.users": f"User:ANONYMOUS;User:CN=flexcast;User:{next(iter(self._users))}",
        }

    def _format(self) -> None:
        cluster_id = base64.urlsafe_b64encode(secrets.token_bytes(16)).decode().rstrip("=")
        arguments = [f"--cluster-id={cluster_id}", f"--config={self._properties_file}"]
        for name, password in self._users.items():
            arguments.append(f"--add-scram={SCRAM}=[name={name},password={password}]")
        run([*self._java, "kafka.tools.StorageTool", "format", *arguments])
