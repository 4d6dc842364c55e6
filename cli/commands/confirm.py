"""`flexcast confirm`."""

from datetime import UTC, datetime
from typing import Annotated

import typer

from flexcast.actions.confirm import confirm_day, confirm_meter
from flexcast.cli.running import parse_day, parse_text, streamed_project, tell
from flexcast.models.errors import InvalidInputError


def command(
    context: typer.Context,
    day: Annotated[
        str | None, typer.Option(metavar="YYYY-MM-DD", help="This day's trades and prices.")
    ] = None,
    asset: Annotated[
        str | None, typer.Option(metavar="ID", help="This asset's held readings.")
    ] = None,
) -> None:
    """Accept trades, prices or readings that `status` has called into doubt.

    Only the present numbers are accepted. If others are sent, they are judged afresh.
    """
    if (day is None) == (asset is None):
        raise InvalidInputError("give either --day or --asset")
    with streamed_project(context.obj) as project:
        if day is not None:
            tell(confirm_day(project, parse_day(day), datetime.now(UTC)))
        if asset is not None:
            tell(confirm_meter(project, parse_text(asset, "the asset's id")))
