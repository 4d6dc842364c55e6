import shlex
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from flexcast.infra.settings.operations import OperationOptions
from flexcast.infra.submit_hook import submit
from flexcast.models.errors import UnavailableError


def run(directory, code, *words, **settings):
    command = " ".join([shlex.join([sys.executable, "-c", code]), *words])
    return submit(OperationOptions(submit_command=command, **settings), directory, "id-1", b"{}")


@pytest.fixture
def exchange():
    """Answers with the status that the path names, and keeps the requests."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers["Content-Length"]))
            server.requests.append((self.headers, body))
            self.send_response(int(self.path[1:4]))
            self.send_header("Location", "/200")
            self.end_headers()
            self.wfile.write(b"order\n42")

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests, server.url = [], f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def test_a_command_gets_the_bid_and_its_words_as_they_are(tmp_path):
    code = "import os, sys; print(sys.stdin.read(), os.environ['FLEXCAST_BID_ID'], *sys.argv[1:])"
    assert run(tmp_path, code, "$HOME", "; echo *") == "{} id-1 $HOME ; echo *"


def test_a_command_that_fails_or_hangs_or_is_absent_says_so(tmp_path):
    with pytest.raises(UnavailableError, match="status 1: gate closed"):
        run(tmp_path, "exit('gate closed')")
    with pytest.raises(UnavailableError, match=r"did not end within 0\.2 s"):
        run(tmp_path, "import time; time.sleep(60)", submit_timeout_seconds=0.2)
    with pytest.raises(UnavailableError, match="cannot be run: No such file"):
        submit(OperationOptions(submit_command="./absent"), tmp_path, "id-1", b"{}")


def test_a_url_gets_the_bid_with_its_id_and_the_token(tmp_path, exchange, monkeypatch):
    monkeypatch.setenv("FLEXCAST_SUBMIT_TOKEN", "sesame")
    options = OperationOptions(submit_url=f"{exchange.url}/201")
    assert submit(options, tmp_path, "id-1", b"{}") == "order 42"
    ((headers, body),) = exchange.requests
    assert (headers["Idempotency-Key"], headers["Authorization"], body) == (
        "id-1",
        "Bearer sesame",
        b"{}",
    )


@pytest.mark.parametrize("status", [307, 500])
def test_a_redirect_or_an_error_is_a_failure_that_shows_no_secret(tmp_path, exchange, status):
    options = OperationOptions(submit_url=f"{exchange.url}/{status}?key=sesame")
    with pytest.raises(UnavailableError, match=f"^127.0.0.1 answered {status}: order 42$"):
        submit(options, tmp_path, "id-1", b"{}")
    assert len(exchange.requests) == 1
