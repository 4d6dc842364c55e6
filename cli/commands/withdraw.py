"""`flexcast withdraw`."""

from datetime import UTC, datetime

import typer

from flexcast.actions.approve import withdraw
from flexcast.cli.running import Day, MarketName, parse_day, tell
from flexcast.infra.project import Project
from flexcast.models.market_clock import DAY_AHEAD


def command(context: typer.Context, day: Day, market: MarketName = DAY_AHEAD) -> None:
    """Cancel a day's orders at the exchange, or turn down those that wait for approval.

    Nothing is then bought in that market, unless you make new orders with --replace.
    """
    with Project.open(context.obj) as project:
        tell(withdraw(project, parse_day(day), market, datetime.now(UTC)))
