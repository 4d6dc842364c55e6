"""What a real `serve` does for those outside it, while Prefect is down."""

import os
import re
import socket
import subprocess
import time

import httpx
import pytest

from tests.feed import bearer
from tests.projects import hourly, send, stream
from tests.traded_fleet import flexcast
from tests.trading import command

pytestmark = pytest.mark.long


def soon(find):
    give_up = time.monotonic() + 300
    while not (found := find()):
        assert time.monotonic() < give_up
        time.sleep(0.1)
    return found


def test_the_feed_answers_and_an_alert_arrives_and_the_log_holds_no_secret(new_project, hooks):
    project = new_project()
    send(project, "assets", [{"asset_id": "car", "max_kw": 11}])
    send(project, "signals", hourly("car", [50], field="price_per_mwh"))
    send(project, "readings", hourly("stranger", [1, 2]))
    stream(project)
    token, log = (
        flexcast(project, "token", "create", "car").stdout.strip(),
        project.directory / "log",
    )
    words = command("-C", project.directory, "serve", "--no-stream", "--port", 0, "--feed-port", 0)
    with socket.socket() as deaf, log.open("w") as file:
        deaf.bind(("127.0.0.1", 0))
        prefect = {"PREFECT_API_URL": f"http://127.0.0.1:{deaf.getsockname()[1]}/api"}
        with subprocess.Popen(words, stderr=file, env=os.environ | prefect) as serve:
            try:
                url = soon(lambda: re.search(r"The feed is at (\S+)\n", log.read_text()))[1]
                reply = httpx.get(
                    f"{url}v1/assets/car/prices?day=2024-04-01&token={token}",
                    headers=bearer(token),
                    timeout=300,
                    trust_env=False,
                )
                soon(lambda: any("stranger" in message for message in hooks.got["pager"]))
            finally:
                serve.terminate()
    assert (serve.returncode, reply.json()[0]["value"]) == (0, 0.05)
    assert flexcast(project, "token", "list").stdout.endswith("2024-04-01T01:00:00Z\n")
    assert not any(secret in log.read_text() for secret in (token, "s3cret"))
