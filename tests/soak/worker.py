"""A stream process that starts at once, being forked from one that has loaded everything."""

import os
import signal
import tempfile
import threading
from pathlib import Path

from flexcast.infra.project import DATABASE_VARIABLE, Project
from flexcast.infra.topics import group
from flexcast.pipelines.local import run_stream
from tests.projects import hourly, office, send, stream

SESSION_MS = 2_000
"""A third of the usual, so that the test spends less of its time waiting for killed members."""


def warm_up():
    with (
        tempfile.TemporaryDirectory() as folder,
        Project.create(
            Path(folder),
            {"zone": "DK1", "timezone": "Europe/Copenhagen", "country": "DK", "period": 60},
        ) as project,
    ):
        send(project, "assets", [{"asset_id": "pump", "max_kw": 100}])
        send(project, "signals", hourly("pump", 4 * office(5, seed=1), field="price_per_mwh"))
        send(project, "readings", hourly("pump", office(4)))
        stream(project)


def work(directory, database):
    os.environ[DATABASE_VARIABLE] = database
    group.SESSION_TIMEOUT_MS = SESSION_MS
    stop = threading.Event()
    signal.signal(signal.SIGTERM, lambda *_: stop.set())
    with Project.open(directory) as project:
        run_stream(project, until_idle=False, stop=stop)
