"""`flexcast erase`."""

import sys
from typing import Annotated

import typer

from flexcast.actions.erase import erase_asset
from flexcast.cli.running import parse_text, tell
from flexcast.infra.project import Project
from flexcast.models.errors import InvalidInputError


def command(
    context: typer.Context,
    asset: Annotated[str, typer.Argument(help="The asset's id.")],
    yes: Annotated[bool, typer.Option("--yes", help="Do not ask first.")] = False,
) -> None:
    """Delete an asset, with its readings, models, forecasts, signals and bills.

    This cannot be undone. To let an asset leave and keep its past, send it with active_until.
    """
    asset_id = parse_text(asset, "the asset's id")
    with Project.open(context.obj) as project:
        if not yes and not sys.stdin.isatty():
            raise InvalidInputError("erasing cannot be undone: add --yes if it is meant")
        if not yes:
            typer.confirm(f"Erase {asset_id!r} for good?", abort=True, err=True)
        tell(erase_asset(project, asset_id))
