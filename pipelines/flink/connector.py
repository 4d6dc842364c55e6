"""Read the readings through Beam's Kafka connector, as columnar batches."""

import time
from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby
from typing import Any

import apache_beam as beam
from apache_beam.io.kafka import ReadFromKafka
from apache_beam.transforms.window import GlobalWindows
from kafka import KafkaAdminClient, OffsetAndMetadata, TopicPartition, errors
from tenacity import retry, retry_if_exception_type, stop_after_delay, wait_fixed

from flexcast.infra.records import Kind
from flexcast.infra.settings.topics import TopicOptions
from flexcast.infra.topics import security
from flexcast.infra.topics.clients import explained, reachable_config
from flexcast.infra.topics.kafka import ELECTION_WAIT_S
from flexcast.infra.topics.log import Batch, Partition
from flexcast.pipelines.flink.project_address import ProjectAddress
from flexcast.pipelines.stream.elements import LEARNING_NEEDS, METERING_NEEDS, Delivery
from flexcast.pipelines.stream.step import StreamStep

GROUP = "flink"
"""A consumer group with no members, whose offsets tell a new job where to begin."""
_ENVIRONMENT_PROVIDER = "org.apache.kafka.common.config.provider.EnvVarConfigProvider"


class ReadReadings(beam.PTransform):
    """Gives a `Delivery` for each unbroken run of offsets in a bundle."""

    def __init__(self, address: ProjectAddress, expansion_service: str) -> None:
        super().__init__()
        self.address = address
        self.expansion_service = expansion_service

    def expand(self, begin: Any) -> beam.PCollection:
        options = self.address.settings.topics
        read = ReadFromKafka(
            consumer_config(options),
            [options.full_name(Kind.READINGS)],
            with_metadata=True,
            expansion_service=self.expansion_service,
        )
        return begin | read | beam.ParDo(GatherBundle(self.address))


class GatherBundle(StreamStep):
    """Joins a bundle's messages before the shuffle, which is slow per element."""

    def start_bundle(self) -> None:
        self._messages: dict[int, dict[int, Any]] = defaultdict(dict)

    def process(self, message: Any) -> None:
        self._messages[message.partition][message.offset] = message

    def finish_bundle(self) -> Iterator[Any]:
        if not self._messages:
            return
        after = self.project.log.end_offsets(METERING_NEEDS + LEARNING_NEEDS)
        for number, by_offset in self._messages.items():
            # A missing offset may be in another bundle, so no delivery may claim to cover it.
            for _, run in groupby(enumerate(sorted(by_offset)), lambda pair: pair[1] - pair[0]):
                batch = _batch(number, [by_offset[offset] for _, offset in run])
                delivery = Delivery(batch, batch.offsets[0], int(time.time()), after)
                yield GlobalWindows.windowed_value(delivery)
        self._messages.clear()


def _batch(partition: int, messages: list[Any]) -> Batch:
    return Batch(
        topic=Kind.READINGS.value,
        partition=partition,
        offsets=[message.offset for message in messages],
        keys=[message.key for message in messages],
        values=[message.value for message in messages],
        received=[message.timestamp // 1000 for message in messages],
        next_offset=messages[-1].offset + 1,
    )


def start_at(options: TopicOptions, offsets: dict[Partition, int]) -> None:
    """Set where the connector begins, unless its job is restored from a checkpoint."""
    positions = {
        TopicPartition(options.full_name(topic), number): OffsetAndMetadata(offset, "", -1)
        for (topic, number), offset in offsets.items()
        if topic == Kind.READINGS
    }
    group = options.full_name(GROUP)
    try:
        _commit(options, group, positions)
    except errors.KafkaError as error:
        raise explained(error, options, f"group {group}") from error


# A new cluster makes its coordinator only when a group first asks for one.
@retry(
    retry=retry_if_exception_type(errors.RetriableError),
    wait=wait_fixed(0.5),
    stop=stop_after_delay(ELECTION_WAIT_S),
    reraise=True,
)
def _commit(
    options: TopicOptions, group: str, positions: dict[TopicPartition, OffsetAndMetadata]
) -> None:
    with KafkaAdminClient(**reachable_config(options)) as admin:
        for outcome in admin.alter_group_offsets(group, positions).values():
            if outcome is not errors.NoError:
                raise outcome()


def consumer_config(options: TopicOptions) -> dict[str, str]:
    """For Kafka's Java client. It reads the secrets from its own environment, not from the job."""
    config = {
        "bootstrap.servers": ",".join(options.brokers),
        "group.id": options.full_name(GROUP),
        "enable.auto.commit": "false",
        "auto.offset.reset": "earliest",
        "isolation.level": "read_committed",
        "security.protocol": security.security_protocol(options),
        "config.providers": "env",
        "config.providers.env.class": _ENVIRONMENT_PROVIDER,
    }
    if options.tls_ca_file:
        config |= {"ssl.truststore.type": "PEM", "ssl.truststore.location": options.tls_ca_file}
    if options.tls_certificate_file:
        config |= {
            "ssl.keystore.type": "PEM",
            "ssl.keystore.location": options.tls_certificate_file,
        }
    if options.sasl_mechanism:
        module = "plain.Plain" if options.sasl_mechanism == "PLAIN" else "scram.Scram"
        config["sasl.mechanism"] = options.sasl_mechanism
        config["sasl.jaas.config"] = (
            f"org.apache.kafka.common.security.{module}LoginModule required"
            f' username="${{env:{security.USERNAME_VARIABLE}}}"'
            f' password="${{env:{security.PASSWORD_VARIABLE}}}";'
        )
    return config
