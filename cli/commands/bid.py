"""`flexcast bid`."""

from datetime import UTC, datetime
from typing import Annotated

import typer

from flexcast.cli.console import progress
from flexcast.cli.running import Day, parse_day, streamed_project, tell
from flexcast.flows.prefect_api import prefect_api
from flexcast.flows.steps.readiness import check_bid


def command(
    context: typer.Context,
    day: Day,
    replace: Annotated[
        bool, typer.Option("--replace", help="Make a new version, even if the day has a bid.")
    ] = False,
) -> None:
    """Make a day's orders for the auction, and its flexibility envelopes.

    The bid goes to the bids topic and to the submit hook, if one is set. A day in the past is bid
    with what was known before it; any other only until its gate. A second run keeps the first
    one's bid, and finishes sending it.
    """
    delivery_day = parse_day(day)
    with streamed_project(context.obj) as project:
        check_bid(project, delivery_day, datetime.now(UTC), replace)
    with progress("Bidding"), prefect_api(project.directory):
        from flexcast.flows.daily import bid_flow

        report = bid_flow(project.directory, delivery_day, datetime.now(UTC), replace)
    tell(report)
