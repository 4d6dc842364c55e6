"""`flexcast serve`."""

import signal
import sys
import threading
from contextlib import ExitStack
from typing import Annotated

import typer

from flexcast.cli.console import console
from flexcast.cli.serving.supervisor import supervise
from flexcast.models.errors import InvalidInputError

_WORKER = (sys.executable, "-P", "-m", "flexcast.cli.serving.worker")
_SCHEDULE_KEEPERS = ("scheduler", "upkeep")
"""The parts that do not run in a `serve` that stands by."""


def command(
    context: typer.Context,
    port: Annotated[
        int, typer.Option(min=0, max=65_535, help="For the page, /metrics and /healthz.")
    ] = 8050,
    host: Annotated[str, typer.Option(help="The address that the page listens on.")] = "127.0.0.1",
    no_stream: Annotated[
        bool, typer.Option("--no-stream", help="Leave the stream to other processes, or to Flink.")
    ] = False,
    page_name: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            envvar="FLEXCAST_PAGE_NAMES",
            help="A host name by which the page is asked for, as behind a proxy. May be repeated.",
        ),
    ] = None,
    feed_port: Annotated[
        int | None,
        typer.Option(min=0, max=65_535, help="For the customers' feed. Without it there is none."),
    ] = None,
    feed_host: Annotated[
        str | None, typer.Option(help="The address that the feed listens on, if not --host.")
    ] = None,
) -> None:
    """Run the stream, the daily schedules, the page and the metrics, until SIGTERM.

    The schedules run on a Prefect server of flexcast's own, or on the one at PREFECT_API_URL.
    A second serve in the same directory is refused, and one elsewhere stands by.
    FLEXCAST_PAGE_PASSWORD gives the page a password, and alerts go to FLEXCAST_ALERT_URLS.
    """
    if feed_host is not None and feed_port is None:
        raise InvalidInputError("--feed-host needs --feed-port")
    stop = threading.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: stop.set())
    # Loaded only now, so that a signal during the slow imports also ends us cleanly.
    from flexcast.cli.serving.schedule_lease import schedule_lease
    from flexcast.infra.alerts.recipients import recipients
    from flexcast.infra.project import Project
    from flexcast.web.listening import listen, url_of
    from flexcast.web.page.server import serve_page

    recipients()  # A bad address is refused now, and not when an alert is due.
    with ExitStack() as opened:
        project = opened.enter_context(Project.open(context.obj))
        keeps_schedule = opened.enter_context(schedule_lease(project))
        url = opened.enter_context(serve_page(project, host, port, page_name or ()))
        parts = _SCHEDULE_KEEPERS if no_stream else ("stream", *_SCHEDULE_KEEPERS)
        commands = {part: [*_WORKER, part, str(project.directory)] for part in parts}
        inherited = {}
        if feed_port is not None:
            # Opened here, so that requests wait in its queue while the feed's process restarts.
            feed = opened.enter_context(listen(feed_host or host, feed_port, "--feed-port"))
            commands["feed"] = [*_WORKER, "feed", str(project.directory), str(feed.fileno())]
            inherited["feed"] = [feed.fileno()]
            console.print(f"The feed is at {url_of(feed)}")
        console.print(f"The page is at {url}")
        supervise(
            commands,
            stop,
            lambda part: part not in _SCHEDULE_KEEPERS or keeps_schedule.is_set(),
            inherited,
        )
