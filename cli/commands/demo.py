"""`flexcast demo`."""

from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer

from flexcast.cli.console import console, progress
from flexcast.cli.demo.scratch_project import PAGE, SETTINGS, make_room
from flexcast.flows.prefect_api import prefect_api
from flexcast.infra.project import Project


def command(
    context: typer.Context,
    directory: Annotated[
        Path, typer.Argument(metavar="[DIR]", help="Where the demo's project goes.")
    ] = Path("flexcast-demo"),
) -> None:
    """Run a simulated fleet through the topics, the stream and the flows, for five weeks.

    It needs no network and no broker, and replaces an earlier demo in DIR.
    """
    place = context.obj / directory
    make_room(place)
    console.print("Simulating five weeks. The first run also compiles the models.")
    with Project.create(place, SETTINGS) as project, progress("Days") as report, prefect_api(place):
        from flexcast.cli.demo.closing_words import summary
        from flexcast.cli.demo.story import run_weeks
        from flexcast.web.page.single_file import write_report

        lines = list(summary(project, run_weeks(project, report), place, PAGE))
        write_report(project, place / PAGE, datetime.now(UTC), simulated=True)
    typer.echo("\n".join(lines))
