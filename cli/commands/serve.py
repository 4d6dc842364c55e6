"""`flexcast serve`."""

import signal
import sys
import threading
from typing import Annotated

import typer

from flexcast.cli.console import console
from flexcast.cli.serving.supervisor import supervise

_WORKER = (sys.executable, "-P", "-m", "flexcast.cli.serving.worker")


def command(
    context: typer.Context,
    port: Annotated[
        int, typer.Option(min=0, max=65_535, help="For the page, /metrics and /healthz.")
    ] = 8050,
    host: Annotated[
        str, typer.Option(help="The address to listen on. The page has no login.")
    ] = "127.0.0.1",
    no_stream: Annotated[
        bool, typer.Option("--no-stream", help="Leave the stream to other processes, or to Flink.")
    ] = False,
) -> None:
    """Run the stream, the daily schedules, the page and the metrics, until SIGTERM.

    The schedules run on a Prefect server of flexcast's own, or on the one at PREFECT_API_URL.
    A second serve in the same directory is refused, and one elsewhere stands by.
    """
    stop = threading.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: stop.set())
    # Loaded only now, so that a signal during the slow imports also ends us cleanly.
    from flexcast.cli.serving.schedule_lease import schedule_lease
    from flexcast.infra.project import Project
    from flexcast.web.page.server import serve_page

    with (
        Project.open(context.obj) as project,
        schedule_lease(project) as keeps_schedule,
        serve_page(project, host, port) as url,
    ):
        console.print(f"The page is at {url}")
        parts = ["scheduler", "upkeep"] if no_stream else ["stream", "scheduler", "upkeep"]
        commands = {part: (*_WORKER, part, str(project.directory)) for part in parts}
        supervise(commands, stop, lambda part: part == "stream" or keeps_schedule.is_set())
