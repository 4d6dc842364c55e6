import socket
import sys

import pytest

from flexcast.infra.services.kafka_broker import LocalKafka
from flexcast.infra.services.process import ServerProcess, claim_port
from flexcast.models.errors import UnavailableError
from tests.services import skip_unless_installed


def test_a_server_that_dies_while_starting_is_quoted(tmp_path):
    server = ServerProcess([sys.executable, "-c", "exit('no room')"], tmp_path / "log")
    with pytest.raises(UnavailableError, match="no room"):
        server.wait_until(lambda: False)


def test_a_port_in_use_is_refused():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with pytest.raises(UnavailableError, match=f"port {port}"):
            claim_port(port)


@pytest.mark.parametrize(("ci", "outcome"), [("", pytest.skip), ("true", pytest.fail)])
def test_missing_java_skips_a_test_but_fails_it_in_ci(tmp_path, monkeypatch, ci, outcome):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("CI", ci)
    with pytest.raises(outcome.Exception, match="apt-get install"), skip_unless_installed():
        LocalKafka(tmp_path)


def test_no_free_port_is_handed_out_twice_running():
    for _ in range(20):
        assert len({claim_port() for _ in range(100)}) == 100
