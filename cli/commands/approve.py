"""`flexcast approve`."""

from datetime import UTC, datetime
from typing import Annotated

import typer

from flexcast.actions.approve import approve
from flexcast.cli.running import Day, MarketName, parse_day, tell
from flexcast.infra.project import Project
from flexcast.models.market_clock import DAY_AHEAD


def command(
    context: typer.Context,
    day: Day,
    market: MarketName = DAY_AHEAD,
    version: Annotated[
        int | None, typer.Option(metavar="N", help="Only if this version is still the newest.")
    ] = None,
) -> None:
    """Submit the orders that `require_approval` has held back."""
    with Project.open(context.obj) as project:
        tell(approve(project, parse_day(day), market, datetime.now(UTC), version))
