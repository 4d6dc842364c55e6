"""`flexcast refit`."""

from datetime import UTC, datetime
from typing import Annotated

import typer

from flexcast.cli.console import progress
from flexcast.cli.running import streamed_project, tell
from flexcast.flows.prefect_api import prefect_api


def command(
    context: typer.Context,
    everything: Annotated[
        bool, typer.Option("--all", help="Refit every asset, not only those whose turn it is.")
    ] = False,
) -> None:
    """Run the heavier model fits, which shape the forecasts issued from now on.

    A small fleet is refitted whole. A large one takes turns over the week, longest wait first.
    """
    with streamed_project(context.obj) as project:
        from flexcast.flows.steps.refitting import modelled_assets

        modelled_assets(project)
    with progress("Refitting") as advance, prefect_api(project.directory):
        from flexcast.flows.daily import refit_flow

        report = refit_flow(project.directory, datetime.now(UTC), everything, advance)
    tell(report)
