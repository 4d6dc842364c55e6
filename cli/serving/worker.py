"""One part of `flexcast serve`, run as `python -m flexcast.cli.serving.worker PART DIR`.

The feed is also given the number of the socket that `serve` has opened for it.
"""

import asyncio
import logging
import signal
import socket
import sys
import threading
import time
from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path

from flexcast.cli.serving.supervisor import WATCH_SECONDS, end_with_supervisor
from flexcast.infra.logs import log_to_standard_error
from flexcast.infra.project import Project
from flexcast.models.errors import FlexcastError, UnavailableError

UPKEEP_SECONDS = 10
"""A choice: short beside a period, and beside the time left when a gate is about to be missed."""
REST_FACTOR = 10
"""Alerts rest for this many times the work of a round, so that a large fleet's take little."""

logger = logging.getLogger("flexcast.serve")


def _stream(project: Project) -> None:
    from flexcast.pipelines.local import run_stream

    run_stream(project, until_idle=False, stop=_until_sigterm())


def _upkeep(project: Project) -> None:
    from flexcast.flows.upkeep import Upkeep

    upkeep, stop = Upkeep(project, lambda: datetime.now(UTC), fallback=True), _until_sigterm()
    threading.Thread(target=_alerts, args=(project, stop), daemon=True).start()
    while not stop.wait(UPKEEP_SECONDS):
        try:
            upkeep()
        except UnavailableError as error:
            logger.warning("%s; trying again in %d s", error, UPKEEP_SECONDS)


def _alerts(project: Project, stop: threading.Event) -> None:
    """Beside the upkeep, so that neither waits for a broker or an address that the other needs."""
    from flexcast.infra.alerts.messenger import Messenger
    from flexcast.infra.alerts.recipients import recipients

    messenger, work_seconds = Messenger(project, recipients()), 0.0
    while not stop.wait(max(UPKEEP_SECONDS, REST_FACTOR * work_seconds)):
        began = time.thread_time()
        try:
            messenger(datetime.now(UTC))
        except Exception:
            logger.exception("alerts were not sent")
        work_seconds = time.thread_time() - began


def _scheduler(project: Project) -> None:
    from flexcast.flows.prefect_api import prefect_api

    with prefect_api(project.directory, scheduler=True):
        from flexcast.flows.deployments import serve_timetable

        asyncio.run(serve_timetable(project))


def _feed(project: Project, socket_number: str) -> None:
    from flexcast.web.feed.feed_server import serve_feed

    stop, listener = _until_sigterm(), socket.socket(fileno=int(socket_number))
    with serve_feed(project, listener, lambda: datetime.now(UTC)) as server:
        while server.is_alive() and not stop.wait(WATCH_SECONDS):
            pass


def _until_sigterm() -> threading.Event:
    stop = threading.Event()
    signal.signal(signal.SIGTERM, lambda *_: stop.set())
    return stop


_PARTS: dict[str, Callable[..., None]] = {
    "stream": _stream,
    "upkeep": _upkeep,
    "scheduler": _scheduler,
    "feed": _feed,
}


def main(part: str, directory: str, *arguments: str) -> None:
    end_with_supervisor()
    log_to_standard_error()
    try:
        with Project.open(Path(directory)) as project:
            _PARTS[part](project, *arguments)
    except FlexcastError as error:
        logger.error("%s", error)
        sys.exit(1)


if __name__ == "__main__":
    main(*sys.argv[1:])
