"""`flexcast stream`."""

import signal
import threading
from typing import Annotated

import typer

from flexcast.cli.console import console, progress
from flexcast.infra.project import Project


def command(
    context: typer.Context,
    until_idle: Annotated[
        bool, typer.Option("--until-idle", help="Work off what is waiting, then exit.")
    ] = False,
) -> None:
    """Window the readings, update each asset's model, and issue the daily forecasts."""
    stop = threading.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: stop.set())
    with Project.open(context.obj) as project, progress("Messages") as report:
        from flexcast.pipelines.local import run_stream  # Beam takes seconds to load.

        done = run_stream(project, until_idle=until_idle, stop=stop, report=report)
    console.print(
        f"Worked off {done.messages:,} messages, and issued {done.forecasts:,} forecasts."
    )
    if done.dead_letters:
        console.print(f"{done.dead_letters:,} could not be used: see `export dead-letters`.")
