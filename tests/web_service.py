"""A stand-in for the web services, on loopback."""

import json
import threading
from datetime import date, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qsl, urlsplit

import pytest


def open_meteo_answer(_, query):
    """10 °C, 200 W/m² and 5 m/s, each 1 higher for every day of the forecast's age."""
    first, last = (date.fromisoformat(query[name]) for name in ("start_date", "end_date"))
    days = [first + timedelta(n) for n in range((last - first).days + 1)]
    hourly = {"time": [f"{day}T{hour:02}:00" for day in days for hour in range(24)]}
    levels = {"temperature_2m": 10, "shortwave_radiation_instant": 200, "wind_speed_10m": 5}
    for asked in query["hourly"].split(","):
        name, _, age = asked.partition("_previous_day")
        hourly[asked] = [levels[name] + int(age or 0)] * len(hourly["time"])
    return 200, json.dumps({"utc_offset_seconds": 0, "hourly": hourly})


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
        self.wfile.write(body if isinstance(body, bytes) else body.encode())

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
