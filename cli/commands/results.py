"""`flexcast results`."""

import typer

from flexcast.cli.running import Day, MarketName, parse_day, tell
from flexcast.flows.steps.collecting import collect_results
from flexcast.infra.project import Project
from flexcast.models.market_clock import DAY_AHEAD


def command(context: typer.Context, day: Day, market: MarketName = DAY_AHEAD) -> None:
    """Publish an auction's trades from the exchange and, for the day-ahead one, its prices.

    `serve` does this by itself. Running it again brings the exchange's corrections.
    """
    with Project.open(context.obj) as project:
        tell(collect_results(project, parse_day(day), market))
