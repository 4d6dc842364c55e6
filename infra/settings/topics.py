"""The [topics] section of the settings. Secrets are no part of it: see `security.py`."""

import re
from dataclasses import dataclass, fields
from pathlib import Path

SASL_MECHANISMS = ("PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512")
MAX_PARTITIONS = 1024
"""A choice, which catches a slip of the keyboard."""

_ADDRESS = re.compile(r"(\[[0-9A-Fa-f:]+\]|[A-Za-z0-9_.-]+):(?P<port>[0-9]{1,5})")
_PREFIX = re.compile(r"[A-Za-z0-9_-][A-Za-z0-9_.-]{0,199}")
_FOR_EVERY_LOG = ("kafka", "prefix", "retention_days", "batched_output")


@dataclass(frozen=True)
class TopicOptions:
    """Where the topics are, how new ones are made, and how the broker is spoken to."""

    kafka: str | None = None
    """HOST:PORT, or several with commas between. Without it, topics are an SQLite file."""
    prefix: str = "flexcast"
    retention_days: int = 30
    """How long a message is kept after it was received, read or not."""
    batched_output: bool = False
    """Publish one message per asset and day, not one per period."""
    partitions: int = 4
    """For topics keyed by asset: the most stream processes that can share the readings."""
    replication: int | None = None
    """Copies of each partition; by default, the broker's own setting."""
    tls: bool = False
    tls_ca_file: str | None = None
    """The authority that signed the broker's certificate; by default, the system's."""
    tls_certificate_file: str | None = None
    """A PEM file with a client certificate and its key, for brokers that ask for one."""
    sasl_mechanism: str | None = None

    def __post_init__(self) -> None:
        if not _PREFIX.fullmatch(self.prefix):
            raise ValueError("prefix must be 1 to 200 letters, digits, dots, dashes or underscores")
        if not 1 <= self.retention_days <= 36_500:
            raise ValueError("retention_days must be from 1 to 36500")
        if self.kafka is None:
            self._refuse_broker_options()
        else:
            self._check_broker_options()

    @property
    def brokers(self) -> list[str]:
        return [address.strip() for address in self.kafka.split(",")] if self.kafka else []

    def full_name(self, topic: str) -> str:
        return f"{self.prefix}.{topic}"

    def short_name(self, full_name: str) -> str:
        return full_name.removeprefix(f"{self.prefix}.")

    def _refuse_broker_options(self) -> None:
        for field in fields(self):
            if field.name not in _FOR_EVERY_LOG and getattr(self, field.name) != field.default:
                raise ValueError(f"{field.name} applies only to Kafka, and kafka is not set")

    def _check_broker_options(self) -> None:
        addresses = [_ADDRESS.fullmatch(address) for address in self.brokers]
        if not addresses or not all(a and 0 < int(a["port"]) < 65_536 for a in addresses):
            raise ValueError("kafka must be HOST:PORT, or several of them with commas between")
        if not 1 <= self.partitions <= MAX_PARTITIONS:
            raise ValueError(f"partitions must be from 1 to {MAX_PARTITIONS}")
        if self.replication is not None and not 1 <= self.replication <= 100:
            raise ValueError("replication must be from 1 to 100")
        if self.sasl_mechanism not in (None, *SASL_MECHANISMS):
            raise ValueError(f"sasl_mechanism must be one of {', '.join(SASL_MECHANISMS)}")
        for file in filter(None, (self.tls_ca_file, self.tls_certificate_file)):
            if not (self.tls and Path(file).is_absolute()):
                raise ValueError(f"{file}: TLS files need tls = true, and an absolute path")
        if not self.tls and self.sasl_mechanism == "PLAIN":
            raise ValueError("sasl_mechanism PLAIN sends the password as it is: set tls = true")
