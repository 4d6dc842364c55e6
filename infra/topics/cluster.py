"""Blocking requests to a Kafka cluster, over kafka-python's connections and protocol classes.

kafka-python's clients retry a refused password until they time out, and then report the timeout.
Holding the connections here lets every failure surface at once, with its cause.
"""

import threading
from collections.abc import Callable
from typing import Any, TypeVar

from kafka import errors
from kafka.net.manager import KafkaConnectionManager
from kafka.net.selector import NetworkSelector
from kafka.protocol.admin import CreateTopicsRequest
from kafka.protocol.metadata import MetadataRequest
from tenacity import Retrying, retry_if_exception_type, stop_after_delay, wait_exponential

from flexcast.infra.records import Kind, Output
from flexcast.infra.settings.topics import TopicOptions
from flexcast.infra.topics import security
from flexcast.models.errors import FlexcastError, InvalidInputError, UnavailableError

CONNECT_TIMEOUT_MS = 10_000
REQUEST_TIMEOUT_MS = 30_000
ELECTION_WAIT_S = 15
"""How long a cluster that answers is given to find a partition a new leader."""
MAX_RESPONSE_BYTES = 100_000_000

SHARDED_TOPICS = (Kind.READINGS, Kind.SIGNALS, Output.FORECASTS, Output.MODELS, Output.ENVELOPES)
"""These grow with the fleet. The others have one partition, and so one order."""

_Result = TypeVar("_Result")


class Cluster:
    """Knows which broker leads each partition. Threads may share it, and take turns."""

    def __init__(self, options: TopicOptions) -> None:
        self._options = options
        self._lock = threading.RLock()
        self._connections: dict[str, _Connection] = {}
        self._leaders: dict[str, list[str | None]] = {}

    def attempt(self, topic: str, action: Callable[[], _Result]) -> _Result:
        """Run requests, again while leaders move, and put any failure in the user's terms."""
        retrying = Retrying(
            retry=retry_if_exception_type(errors.RetriableError),
            wait=wait_exponential(multiplier=0.05, max=1),
            stop=stop_after_delay(ELECTION_WAIT_S),
            after=lambda _: self.close(),
            reraise=True,
        )
        with self._lock:
            try:
                return retrying(action)
            except errors.KafkaError as error:
                self.close()
                raise explained(error, self._options, f"topic {topic}") from error

    def leaders(self, topic: str) -> list[str | None]:
        """The address of each partition's leader, if it has one. A missing topic is made."""
        if topic not in self._leaders:
            self.describe([topic])
        return self._leaders[topic]

    def describe(self, topics: list[str]) -> None:
        """Look up the topics' partitions afresh, making the topics that are missing."""
        names = {self._options.full_name(topic): topic for topic in topics}
        request = MetadataRequest(
            topics=[MetadataRequest.MetadataRequestTopic(name=name) for name in names],
            allow_auto_topic_creation=False,
        )
        metadata = self._ask_any_broker(request)
        brokers = {broker.node_id: _address(broker) for broker in metadata.brokers}
        unknown = errors.UnknownTopicOrPartitionError
        if missing := [names[t.name] for t in metadata.topics if t.error_code == unknown.errno]:
            self._create(missing, brokers.get(metadata.controller_id))
            raise unknown("it is still being made")
        for topic in metadata.topics:
            check(topic.error_code, topic.name)
            partitions = sorted(topic.partitions, key=lambda partition: partition.partition_index)
            self._leaders[names[topic.name]] = [brokers.get(p.leader_id) for p in partitions]

    def request(self, address: str | None, request: Any) -> Any:
        if address is None:
            raise errors.LeaderNotAvailableError()
        return self._connection(address).request(request)

    def close(self) -> None:
        """Forget the connections and the leaders. The next request starts afresh."""
        with self._lock:
            self._leaders.clear()
            while self._connections:
                self._connections.popitem()[1].close()

    def _connection(self, address: str) -> "_Connection":
        if address not in self._connections:
            try:
                connection = _Connection(address, self._options)
            except errors.SaslAuthenticationFailedError:
                # A broker that went down just then looks the same, but only once.
                connection = _Connection(address, self._options)
            self._connections[address] = connection
        return self._connections[address]

    def _ask_any_broker(self, request: Any) -> Any:
        causes = {}
        for address in [*self._connections, *self._options.brokers]:
            try:
                return self.request(address, request)
            except (errors.RetriableError, errors.KafkaProtocolError) as error:
                causes[address] = f"{address} ({_cause(error)})"
                if address in self._connections:
                    self._connections.pop(address).close()
        raise UnavailableError(
            f"cannot reach Kafka at {', '.join(causes.values())}. Check that it runs, and that"
            f" it speaks {security.security_protocol(self._options)} on that port"
        )

    def _create(self, topics: list[str], controller: str | None) -> None:
        creatable = CreateTopicsRequest.CreatableTopic
        configs = {
            "retention.ms": str(self._options.retention_days * 86_400_000),
            # The stream judges a meter's clock by this time, so the sender must not choose it.
            "message.timestamp.type": "LogAppendTime",
        }
        new_topics = [
            creatable(
                name=self._options.full_name(topic),
                num_partitions=self._options.partitions if topic in SHARDED_TOPICS else 1,
                replication_factor=self._options.replication or -1,
                configs=[
                    creatable.CreatableTopicConfig(name=name, value=value)
                    for name, value in configs.items()
                ],
            )
            for topic in topics
        ]
        request = CreateTopicsRequest(topics=new_topics, timeout_ms=REQUEST_TIMEOUT_MS)
        for topic in self.request(controller, request).topics:
            if topic.error_code != errors.TopicAlreadyExistsError.errno:
                check(topic.error_code, f"making {topic.name}: {topic.error_message}")


class _Connection:
    """One broker. Its event loop runs only during a request, so it needs no thread."""

    def __init__(self, address: str, options: TopicOptions) -> None:
        config = security.client_config(options)
        self._loop = NetworkSelector()
        self._manager = KafkaConnectionManager(
            self._loop,
            bootstrap_servers=address,
            request_timeout_ms=REQUEST_TIMEOUT_MS,
            receive_message_max_bytes=MAX_RESPONSE_BYTES,
            **config,
        )
        node = self._manager.cluster.bootstrap_brokers()[0].node_id
        self._link = self._manager.get_connection(node, refresh_metadata_on_err=False)
        try:
            self._manager.run(self._manager.wait_for, self._link.init_future, CONNECT_TIMEOUT_MS)
        except errors.KafkaError as error:
            self.close()
            # A broker hangs up as it refuses a login, and kafka-python then drops its answer.
            was_signing_in = options.sasl_mechanism and self._link.broker_version_data is not None
            if was_signing_in and not isinstance(error, errors.KafkaTimeoutError):
                raise errors.SaslAuthenticationFailedError() from error
            raise

    def request(self, request: Any) -> Any:
        return self._manager.run(self._link.send_request, request)

    def close(self) -> None:
        self._manager.close()
        self._loop.close()


def check(error_code: int, detail: str | None) -> None:
    """Raise the error that a broker's answer holds, if any."""
    if error_code:
        raise errors.for_code(error_code)(detail or "")


def explained(error: Exception, options: TopicOptions, subject: str) -> FlexcastError:
    """One of kafka-python's errors, as a message that says whether waiting can help."""
    place = f"Kafka at {options.kafka}"
    if isinstance(error, errors.SaslAuthenticationFailedError):
        return InvalidInputError(
            f"{place} refused the user name or password: check {security.USERNAME_VARIABLE} and"
            f" {security.PASSWORD_VARIABLE}, and that it offers {options.sasl_mechanism}"
        )
    if isinstance(error, errors.AuthorizationError):
        return InvalidInputError(f"{place} does not let this user use {subject}: {_cause(error)}")
    kind = UnavailableError if isinstance(error, errors.RetriableError) else InvalidInputError
    return kind(f"{place}, {subject}: {_cause(error)}")


def _cause(error: Exception) -> str:
    return str(error).removeprefix("KafkaConnectionError: ").rstrip(": ")


def _address(broker: Any) -> str:
    host = f"[{broker.host}]" if ":" in broker.host else broker.host
    return f"{host}:{broker.port}"
