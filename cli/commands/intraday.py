"""`flexcast intraday`."""

from datetime import UTC, datetime
from typing import Annotated

import typer

from flexcast.cli.console import progress
from flexcast.cli.running import Day, parse_day, streamed_project, tell
from flexcast.flows.prefect_api import prefect_api
from flexcast.flows.steps import intraday_ordering
from flexcast.flows.steps.readiness import check_intraday
from flexcast.models.errors import InvalidInputError
from flexcast.models.market_clock import DAY_AHEAD, MARKET_NAMES


def command(
    context: typer.Context,
    day: Day,
    market: Annotated[str, typer.Option(metavar="NAME", help=f"{', '.join(MARKET_NAMES[1:])}.")],
    replace: Annotated[
        bool, typer.Option("--replace", help="Make a new version, even if the auction has orders.")
    ] = False,
) -> None:
    """Make orders for what is still open of a day, and submit them as `bid` does.

    An order is not a trade: the position changes only when trades are sent. A day in the past is
    traded with the readings that were known before the market's gate.
    """
    delivery_day, now = parse_day(day), datetime.now(UTC)
    with streamed_project(context.obj) as project:
        if project.calendar.market_clock.market(market).name == DAY_AHEAD:
            raise InvalidInputError("the day-ahead auction's orders are made by `bid`")
        earlier = intraday_ordering.newest_orders(project, delivery_day, market)
        if replace or not intraday_ordering.stands(project.settings, earlier, now):
            check_intraday(project, delivery_day, market, now)
    with progress("Making orders"), prefect_api(project.directory):
        from flexcast.flows.daily import intraday_flow

        report = intraday_flow(project.directory, delivery_day, market, datetime.now(UTC), replace)
    tell(report)
