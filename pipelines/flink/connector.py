"""Read the input topics through Beam's Kafka connector, as columnar batches."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import apache_beam as beam
from apache_beam.io.kafka import ReadFromKafka
from apache_beam.transforms.window import GlobalWindows
from kafka import KafkaAdminClient, OffsetAndMetadata, TopicPartition, errors
from tenacity import retry, retry_if_exception_type, stop_after_delay, wait_fixed

from flexcast.infra.settings.topics import TopicOptions
from flexcast.infra.topics import security
from flexcast.infra.topics.clients import explained, reachable_config
from flexcast.infra.topics.kafka import ELECTION_WAIT_S
from flexcast.infra.topics.log import INPUT_TOPICS, Batch, Partition

GROUP = "flink"
"""A consumer group with no members, whose offsets tell a new job where to begin."""
_ENVIRONMENT_PROVIDER = "org.apache.kafka.common.config.provider.EnvVarConfigProvider"


class ReadBatches(beam.PTransform):
    """Gives (partition number, `Batch`), in each partition's order."""

    def __init__(self, options: TopicOptions, expansion_service: str) -> None:
        super().__init__()
        self.options = options
        self.expansion_service = expansion_service

    def expand(self, begin: Any) -> beam.PCollection:
        read = ReadFromKafka(
            consumer_config(self.options),
            [self.options.full_name(topic) for topic in INPUT_TOPICS],
            with_metadata=True,
            expansion_service=self.expansion_service,
        )
        return begin | read | beam.ParDo(_GatherBundle(self.options))


class _GatherBundle(beam.DoFn):
    """Joins a bundle's messages before the shuffle, which is slow per element."""

    def __init__(self, options: TopicOptions) -> None:
        super().__init__()
        self.options = options

    def start_bundle(self) -> None:
        self._messages: dict[Partition, list[Any]] = defaultdict(list)

    def process(self, message: Any) -> None:
        self._messages[message.topic, message.partition].append(message)

    def finish_bundle(self) -> Iterator[Any]:
        for (topic, number), messages in self._messages.items():
            batch = Batch(
                topic=self.options.short_name(topic),
                partition=number,
                offsets=[message.offset for message in messages],
                keys=[message.key for message in messages],
                values=[message.value for message in messages],
                received=[message.timestamp // 1000 for message in messages],
                next_offset=messages[-1].offset + 1,
            )
            yield GlobalWindows.windowed_value((number, batch))
        self._messages.clear()


def start_at(options: TopicOptions, offsets: dict[Partition, int]) -> None:
    """Set where the connector begins, unless its job is restored from a checkpoint."""
    positions = {
        TopicPartition(options.full_name(topic), number): OffsetAndMetadata(offset, "", -1)
        for (topic, number), offset in offsets.items()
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
