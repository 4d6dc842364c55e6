"""Stand-ins for the addresses that alerts go to, on loopback."""

import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest


class Webhook(BaseHTTPRequestHandler):
    def do_POST(self):
        name = self.path.split("/")[1]
        message = json.loads(self.rfile.read(int(self.headers["Content-Length"])))["message"]
        if name not in self.server.down:
            self.server.got[name].append(message)
        self.send_response(503 if name in self.server.down else 200)
        self.end_headers()

    def log_message(self, *_):
        pass


@pytest.fixture
def hooks(monkeypatch):
    """Two addresses, `chat` and `pager`. Those named in `down` refuse what they are sent."""
    with HTTPServer(("127.0.0.1", 0), Webhook) as server:
        server.got, server.down = {"chat": [], "pager": []}, set()
        urls = [f"json://127.0.0.1:{server.server_port}/{name}/s3cret" for name in server.got]
        monkeypatch.setenv("FLEXCAST_ALERT_URLS", " ".join(urls))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.shutdown()
