"""Fixtures for real servers, each started once by the first test that asks for it."""

import os
import secrets
from contextlib import ExitStack, contextmanager

import pytest

from flexcast.infra.services.flink import LocalFlink
from flexcast.infra.services.kafka_broker import LocalKafka
from flexcast.infra.services.postgres import LocalPostgres
from flexcast.infra.services.process import NotInstalledError

KAFKA_USERS = {"operator": "operator-secret", "customer": "customer-secret"}


@contextmanager
def skip_unless_installed():
    """A missing program skips the test on a developer's machine, and fails it in CI."""
    try:
        yield
    except NotInstalledError as error:
        if os.environ.get("CI", "").lower() == "true":
            pytest.fail(str(error), pytrace=False)
        pytest.skip(str(error))


@pytest.fixture(scope="session")
def kafka_server(tmp_path_factory):
    with skip_unless_installed():
        server = LocalKafka(tmp_path_factory.mktemp("kafka"), users=KAFKA_USERS)
    with server:
        yield server


@pytest.fixture(scope="session")
def kafka(kafka_server):
    """HOST:PORT of a broker that all tests share: keep apart with `prefix`."""
    return kafka_server.address


@pytest.fixture
def prefix():
    """A topic prefix that no other test has."""
    return f"test-{secrets.token_hex(4)}"


@pytest.fixture(scope="session")
def postgres_server():
    with skip_unless_installed():
        server = LocalPostgres()
    with server:
        yield server


@pytest.fixture
def postgres(postgres_server):
    """The URL of an empty database."""
    return postgres_server.new_database()


@pytest.fixture(scope="session")
def flink(tmp_path_factory):
    """A cluster that has the Kafka operator's secrets in its environment."""
    with skip_unless_installed():
        server = LocalFlink(tmp_path_factory.mktemp("flink"))
    with ExitStack() as running:
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("FLEXCAST_KAFKA_USERNAME", "operator")
            patch.setenv("FLEXCAST_KAFKA_PASSWORD", KAFKA_USERS["operator"])
            running.enter_context(server)
        yield server
