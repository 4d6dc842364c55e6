"""kafka-python's clients: made when needed, dropped after a failure, and their errors explained."""

import gc
import logging
import socket
import ssl
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Generic, TypeVar

from kafka import KafkaProducer, errors

from flexcast.infra.settings.topics import TopicOptions
from flexcast.infra.topics import security
from flexcast.models.errors import FlexcastError, InvalidInputError, UnavailableError

FIRST_CONTACT_MS = (1_500, 10_000)
"""A choice: long enough to be refused on most links, and then long enough for a slow one."""
SIGN_IN_TRIES = 6
"""A broker hangs up on a wrong password, and the client often notices that before it has read why.
A choice: enough to hear the reason nearly always."""
REQUEST_TIMEOUT_MS = 15_000
"""A choice: half of kafka-python's own, so that a command on a hung broker ends sooner."""

Client = TypeVar("Client")

# kafka-python's debug log holds the SASL exchange, and its errors repeat those raised here.
_KAFKA_LOG = logging.getLogger("kafka")
_KAFKA_LOG.setLevel(logging.ERROR)
_KAFKA_LOG.propagate = False


class SharedClient(Generic[Client]):
    """One client, which threads use in turn."""

    def __init__(
        self,
        options: TopicOptions,
        make: Callable[..., Client],
        close: Callable[[Client], object],
    ) -> None:
        self._options, self._make, self._close = options, make, close
        self._lock = threading.RLock()
        self._client: Client | None = None

    @contextmanager
    def used_for(self, subject: str) -> Iterator[Client]:
        """After any failure the next user gets a new client, with nothing left in its buffers."""
        with self._lock:
            try:
                if self._client is None:
                    self._client = self._make(**reachable_config(self._options))
                yield self._client
            except BaseException as error:
                self.close()
                if isinstance(error, errors.KafkaError):
                    raise explained(error, self._options, subject) from error
                raise

    def close(self) -> None:
        with self._lock:
            client, self._client = self._client, None
            if client is not None:
                self._close(client)


def reachable_config(options: TopicOptions) -> dict[str, Any]:
    """Keyword arguments for any client, with the first broker that lets us in.

    A client that cannot connect reports only that it timed out, and a consumer or an admin client
    then leaves its thread running. So a producer, which has no thread yet, goes first.
    """
    config = security.client_config(options) | {
        "request_timeout_ms": REQUEST_TIMEOUT_MS,
        "reconnect_backoff_ms": 100,
        "reconnect_backoff_max_ms": 1_000,
    }
    causes = []
    for address in options.brokers:
        refusal = _refusal(address, config)
        for _ in range(SIGN_IN_TRIES - 1):
            if options.sasl_mechanism and isinstance(refusal, errors.KafkaConnectionError):
                refusal = _refusal(address, config)
        if refusal is None:
            timeout_ms = FIRST_CONTACT_MS[-1]
            return config | {"bootstrap_servers": address, "bootstrap_timeout_ms": timeout_ms}
        if isinstance(refusal, errors.SaslAuthenticationFailedError):
            raise explained(refusal, options, "signing in")
        causes.append(f"{address} ({_cause(refusal)})")
    signing_in = f", with {options.sasl_mechanism}" if options.sasl_mechanism else ""
    raise UnavailableError(
        f"cannot reach Kafka at {', '.join(causes)}. Check that it runs, and that"
        f" it speaks {security.security_protocol(options)} on that port{signing_in}"
    )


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
    is_refusal = isinstance(error, errors.BrokerResponseError) and not error.retriable
    kind = InvalidInputError if is_refusal else UnavailableError
    return kind(f"{place}, {subject}: {_cause(error)}")


def _refusal(address: str, config: dict[str, Any]) -> Exception | None:
    """Why a broker cannot be used, if it cannot."""
    try:
        _knock(address, config.get("ssl_context"))
    except OSError as error:
        return error
    for timeout_ms in FIRST_CONTACT_MS:
        _LOGGED_ERRORS.of_this_thread.seen = seen = list[Exception]()
        try:
            KafkaProducer(
                bootstrap_servers=address,
                bootstrap_timeout_ms=timeout_ms,
                enable_idempotence=False,
                metrics_enabled=False,
                **config,
            ).close()
        except errors.KafkaError as error:
            seen.append(error.with_traceback(None))
        else:
            return None
        finally:
            del _LOGGED_ERRORS.of_this_thread.seen
        gc.collect()  # Nothing else closes the files of a client that was never finished.
        if causes := [each for each in seen if not isinstance(each, errors.KafkaTimeoutError)]:
            refused = errors.SaslAuthenticationFailedError
            return next((cause for cause in causes if isinstance(cause, refused)), causes[0])
    return TimeoutError("timed out")


def _knock(address: str, tls: ssl.SSLContext | None) -> None:
    """kafka-python retries a closed port until its timeout, and has none for a TLS handshake."""
    host, _, port = address.rpartition(":")
    host = host.strip("[]")
    with socket.create_connection((host, int(port)), FIRST_CONTACT_MS[-1] / 1000) as connection:
        if tls:
            tls.wrap_socket(connection, server_hostname=host).close()


class _LoggedErrors(logging.Handler):
    """kafka-python logs why it could not connect, and does not raise it."""

    of_this_thread = threading.local()

    def emit(self, record: logging.LogRecord) -> None:
        seen = getattr(self.of_this_thread, "seen", [])
        seen.extend(value for value in record.args or () if isinstance(value, Exception))


_LOGGED_ERRORS = _LoggedErrors()
_KAFKA_LOG.addHandler(_LOGGED_ERRORS)


def _cause(error: Exception) -> str:
    return str(error).removeprefix("KafkaConnectionError: ").rstrip(": ")
