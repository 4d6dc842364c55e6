"""`flexcast resume`."""

from datetime import UTC, datetime
from typing import Annotated

import typer

from flexcast.actions.pause import resume
from flexcast.cli.running import asset_or_fleet, tell
from flexcast.infra.project import Project


def command(
    context: typer.Context,
    asset: Annotated[str | None, typer.Argument(help="Without it, the whole fleet.")] = None,
) -> None:
    """Undo a pause. Unless prices are firm, periods that have not begun are planned again."""
    with Project.open(context.obj) as project:
        tell(resume(project, asset_or_fleet(asset), datetime.now(UTC)))
