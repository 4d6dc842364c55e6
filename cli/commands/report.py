"""`flexcast report`."""

from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer

from flexcast.cli.console import console, progress
from flexcast.infra.exports.scope import ExportScope
from flexcast.infra.project import Project
from flexcast.web.page.single_file import write_report


def command(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(metavar="FILE.html", help="Where to write it.")],
    asset: Annotated[
        list[str] | None,
        typer.Option(metavar="ID", help="Draw this asset, however large the fleet; repeatable."),
    ] = None,
) -> None:
    """Write the operator's page as one HTML file, which needs no network."""
    selection = ExportScope(frozenset(asset or ()))
    with Project.open(context.obj) as project, progress("Writing the report"):
        with project.store.read() as connection:
            selection.check_assets(connection)
        write_report(project, file, datetime.now(UTC), asset_ids=sorted(selection.asset_ids))
    console.print(f"Wrote {file}. Open it in a browser.")
