"""`flexcast signal`."""

from datetime import UTC, datetime
from typing import Annotated

import typer

from flexcast.cli.console import progress
from flexcast.cli.running import Day, parse_day, streamed_project, tell
from flexcast.flows.prefect_api import prefect_api
from flexcast.flows.steps.readiness import check_signal


def command(
    context: typer.Context,
    day: Day,
    replace: Annotated[
        bool, typer.Option("--replace", help="Make a new revision, even if the day has signals.")
    ] = False,
) -> None:
    """Publish for each asset the prices that make the fleet use what was bought.

    The purchase is that of the trades sent. Without any, the bid is cleared against the day's
    published prices, and the purchase is assumed. A second run keeps the first one's signals,
    unless the trades or prices have changed since.
    """
    delivery_day = parse_day(day)
    with streamed_project(context.obj) as project:
        check_signal(project, delivery_day, datetime.now(UTC), replace)
    with progress("Planning signals"), prefect_api(project.directory):
        from flexcast.flows.daily import signal_flow

        report = signal_flow(project.directory, delivery_day, datetime.now(UTC), replace)
    tell(report)
