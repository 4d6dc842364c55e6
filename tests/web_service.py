"""A stand-in for the web services, on loopback."""

import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qsl, urlsplit

import pytest


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        address = urlsplit(self.path)
        query = dict(parse_qsl(address.query))
        self.server.requests.append((address.path, query))
        status, body, *headers = self.server.answer(address.path, query)
        self.send_response(status)
        for name, value in headers:
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body.encode())

    def log_message(self, *_):
        pass


@pytest.fixture
def service(monkeypatch):
    """Set `answer(path, query)` to give (status, body, *headers). Waits are noted, not made."""
    with HTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.requests, server.waits = [], []
        url = f"http://127.0.0.1:{server.server_port}"
        names = ("energinet", "entsoe", "open_meteo", "open_meteo_history")
        server.urls = {f"{name}_url": f"{url}/{name}" for name in names}
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr("flexcast.infra.sources.web.get.retry.sleep", server.waits.append)
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        yield server
        server.shutdown()
        thread.join()
