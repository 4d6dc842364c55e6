"""`flexcast stream`."""

import signal
import threading
from collections.abc import Callable
from datetime import UTC, datetime
from enum import StrEnum
from typing import Annotated

import typer

from flexcast.cli.console import console, progress
from flexcast.infra.project import Project
from flexcast.models.errors import InvalidInputError

CONTEXT_SETTINGS = {"ignore_unknown_options": True}


class Runner(StrEnum):
    LOCAL = "local"
    FLINK = "flink"


def command(
    context: typer.Context,
    until_idle: Annotated[
        bool, typer.Option("--until-idle", help="Work off what is waiting, then exit.")
    ] = False,
    runner: Annotated[Runner, typer.Option(help="Where Beam's transforms run.")] = Runner.LOCAL,
    beam_options: Annotated[
        list[str] | None,
        typer.Argument(metavar="[--BEAM_OPTION=VALUE]...", help="Passed on, with --runner flink."),
    ] = None,
) -> None:
    """Window the readings, update each asset's model, and issue the daily forecasts."""
    if beam_options and runner != Runner.FLINK:
        raise InvalidInputError(
            f"stream has no option {beam_options[0]}; Beam's options need --runner flink"
        )
    stop = threading.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: stop.set())
    with Project.open(context.obj) as project, progress("Messages") as report:
        if runner == Runner.FLINK:
            summary = _on_flink(project, beam_options or [], until_idle, stop, report)
        else:
            summary = _in_this_process(project, until_idle, stop, report)
    console.print(summary)


def _in_this_process(
    project: Project, until_idle: bool, stop: threading.Event, report: Callable[[int, int], None]
) -> str:
    from flexcast.pipelines.local import run_stream  # Beam takes seconds to load.

    upkeep = None if until_idle else _upkeep(project)
    done = run_stream(project, until_idle=until_idle, stop=stop, report=report, after_round=upkeep)
    summary = f"Worked off {done.messages:,} messages, and issued {done.forecasts:,} forecasts."
    if done.dead_letters:
        summary += f"\n{done.dead_letters:,} could not be used: see `export dead-letters`."
    return summary


def _on_flink(
    project: Project,
    beam_options: list[str],
    until_idle: bool,
    stop: threading.Event,
    report: Callable[[int, int], None],
) -> str:
    from flexcast.pipelines.flink.job import run_on_flink

    upkeep = None if until_idle else _upkeep(project)
    done = run_on_flink(
        project, beam_options, until_idle=until_idle, stop=stop, report=report, after_round=upkeep
    )
    return f"Worked off {done:,} messages on Flink."


def _upkeep(project: Project) -> Callable[[], None]:
    from flexcast.flows.upkeep import Upkeep

    return Upkeep(project, lambda: datetime.now(UTC), fallback=False)
