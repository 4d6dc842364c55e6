"""`flexcast demo`."""

import os
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer

from flexcast.cli.console import console, progress
from flexcast.flows.prefect_api import prefect_api
from flexcast.infra.project import DATABASE_VARIABLE, STORE_FILE, Project
from flexcast.infra.settings.toml import SETTINGS_FILE
from flexcast.infra.topics.connect import SQLITE_FILE
from flexcast.models.errors import InvalidInputError

PAGE = "report.html"
MARKER = "SIMULATED.txt"
SETTINGS = {
    "zone": "DK1",
    "timezone": "Europe/Copenhagen",
    "country": "DK",
    "period": 60,
    "signals": {"correction": "off"},
}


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
    # Simulated data must never reach a real deployment that this shell is set up for.
    for variable in (DATABASE_VARIABLE, "PREFECT_API_URL"):
        os.environ.pop(variable, None)
    _make_room(place)
    console.print("Simulating five weeks. The first run also compiles the models.")
    with Project.create(place, SETTINGS) as project, progress("Days") as report, prefect_api(place):
        from flexcast.cli.demo.closing_words import summary
        from flexcast.cli.demo.story import run_weeks
        from flexcast.web.page.single_file import write_report

        lines = list(summary(project, run_weeks(project, report), place, PAGE))
        write_report(project, place / PAGE, datetime.now(UTC), simulated=True)
    typer.echo("\n".join(lines))


def _make_room(place: Path) -> None:
    """Delete only what an earlier demo wrote."""
    patterns = (SETTINGS_FILE, PAGE, f"{STORE_FILE}*", f"{SQLITE_FILE}*")
    in_the_way = [path for pattern in patterns for path in place.glob(pattern)]
    if in_the_way and not (place / MARKER).exists():
        raise InvalidInputError(f"{in_the_way[0]} is not from a demo: choose another directory")
    for path in in_the_way:
        path.unlink()
    place.mkdir(parents=True, exist_ok=True)
    (place / MARKER).write_text("All of this project is simulated. `flexcast demo` replaces it.\n")
