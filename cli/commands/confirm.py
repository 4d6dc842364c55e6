"""`flexcast confirm`."""

from datetime import UTC, datetime

import typer

from flexcast.actions.confirm import confirm_day
from flexcast.cli.running import Day, parse_day, streamed_project, tell


def command(context: typer.Context, day: Day) -> None:
    """Accept trades or prices that `status` has called into doubt."""
    with streamed_project(context.obj) as project:
        tell(confirm_day(project, parse_day(day), datetime.now(UTC)))
