"""`flexcast pause`."""

from datetime import UTC, datetime
from typing import Annotated

import typer

from flexcast.actions.pause import pause
from flexcast.cli.running import asset_or_fleet, parse_text, tell
from flexcast.infra.project import Project


def command(
    context: typer.Context,
    asset: Annotated[str | None, typer.Argument(help="Without it, the whole fleet.")] = None,
    reason: Annotated[str, typer.Option(help="Shown by `status` and on the page.")] = "",
) -> None:
    """Give the fleet or one asset flat prices, and bid no flexibility, until `resume`.

    Prices already sent are revised for the periods that have not begun.
    """
    with Project.open(context.obj) as project:
        why = parse_text(reason, "--reason") if reason else ""
        tell(pause(project, asset_or_fleet(asset), why, datetime.now(UTC)))
