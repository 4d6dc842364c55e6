"""`flexcast settle`."""

from datetime import UTC, datetime
from typing import Annotated

import typer

from flexcast.cli.console import progress
from flexcast.cli.running import Day, parse_day, streamed_project, tell
from flexcast.flows.prefect_api import prefect_api
from flexcast.flows.steps.readiness import check_settle


def command(
    context: typer.Context,
    day: Day,
    new_terms: Annotated[
        bool,
        typer.Option("--new-terms", help="Bill on the present contracts and flat price instead."),
    ] = False,
) -> None:
    """Work out a day's cost, savings, imbalance and margin, and each customer's bill.

    Run it again after a correction: if a figure changes, a new version is stored beside the old.
    """
    delivery_day = parse_day(day)
    with streamed_project(context.obj) as project:
        check_settle(project, delivery_day)
    with progress("Settling"), prefect_api(project.directory):
        from flexcast.flows.daily import settle_flow

        report = settle_flow(project.directory, delivery_day, datetime.now(UTC), new_terms)
    tell(report)
