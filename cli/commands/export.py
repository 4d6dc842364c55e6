"""`flexcast export`."""

from datetime import datetime
from enum import StrEnum
from pkgutil import resolve_name
from typing import Annotated, Any

import typer

from flexcast.cli.exports.selection import EARLIEST_DAY, LATEST_DAY, Selection
from flexcast.cli.exports.table import write_csv
from flexcast.infra.project import Project
from flexcast.models.errors import InvalidInputError


class Export(StrEnum):
    INTERVALS = "intervals"
    PRICES = "prices"
    IMBALANCE = "imbalance"
    FORECASTS = "forecasts"
    MODELS = "models"
    SIGNALS = "signals"
    DEAD_LETTERS = "dead-letters"


_DAYS = {"--day", "--from", "--to"}
# Named and not imported, because some load the compiled models, which the others have no use for.
_EXPORTS: dict[Export, tuple[str, set[str]]] = {
    Export.INTERVALS: ("inputs:intervals", {"--asset", *_DAYS}),
    Export.PRICES: ("inputs:prices", _DAYS),
    Export.IMBALANCE: ("inputs:imbalance", _DAYS),
    Export.FORECASTS: ("forecasts:baselines", {"--asset", *_DAYS}),
    Export.MODELS: ("parameters:models", {"--asset"}),
    Export.SIGNALS: ("inputs:signals", {"--asset", *_DAYS}),
    Export.DEAD_LETTERS: ("inputs:unusable", set()),
}


def _day_option(name: str, help: str) -> Any:
    return typer.Option(name, formats=["%Y-%m-%d"], metavar="YYYY-MM-DD", help=help)


def command(
    context: typer.Context,
    what: Annotated[Export, typer.Argument(metavar="WHAT", help=f"One of: {', '.join(Export)}.")],
    asset_ids: Annotated[
        list[str] | None, typer.Option("--asset", metavar="ID", help="Only this asset; repeatable.")
    ] = None,
    day: Annotated[datetime | None, _day_option("--day", "Only this local day.")] = None,
    first: Annotated[datetime | None, _day_option("--from", "The first local day.")] = None,
    last: Annotated[datetime | None, _day_option("--to", "The last local day.")] = None,
) -> None:
    """Write stored results to standard output: CSV with UTC times, or JSON for bids."""
    function, options = _EXPORTS[what]
    given = {"--asset": asset_ids, "--day": day, "--from": first, "--to": last}
    for name, value in given.items():
        if value and name not in options:
            raise InvalidInputError(f"{name} does not apply to `export {what}`")
    if day and (first or last):
        raise InvalidInputError("give either --day, or --from and --to")
    first, last = day or first, day or last
    selection = Selection(
        frozenset(asset_ids or ()),
        first.date() if first else EARLIEST_DAY,
        last.date() if last else LATEST_DAY,
    )
    with Project.open(context.obj) as project, project.store.read() as connection:
        export = resolve_name(f"flexcast.cli.exports.{function}")
        write_csv(export(connection, project.settings, selection))
