"""`flexcast export`."""

from datetime import datetime
from pathlib import Path
from pkgutil import resolve_name
from typing import Annotated, Any

import typer

from flexcast.infra.exports.output import ExportTable, write_csv, write_json
from flexcast.infra.exports.scope import EARLIEST_DAY, LATEST_DAY, ExportScope
from flexcast.infra.project import Project
from flexcast.models.errors import InvalidInputError

_DAYS = ("day", "from", "to")
# Each export's formats, the usual one first, with the function that makes it and its options.
# Functions are named and not imported: some load the compiled models, which the others don't need.
_EXPORTS: dict[str, dict[str, tuple[str, ...]]] = {
    "intervals": {"csv": ("inputs:intervals", "asset", *_DAYS)},
    "prices": {"csv": ("inputs:prices", *_DAYS)},
    "imbalance": {"csv": ("inputs:imbalance", *_DAYS)},
    "forecasts": {"csv": ("forecasts:baselines", "asset", *_DAYS)},
    "totals": {"csv": ("forecasts:totals", *_DAYS)},
    "models": {"csv": ("parameters:models", "asset")},
    "envelopes": {"csv": ("envelopes:promises", "fleet", "asset", *_DAYS)},
    "bids": {
        "json": ("bids:orders", "explain", "market", *_DAYS),
        "nordpool": ("exchange:nordpool_bodies", "auction", "portfolio", "market", "area", *_DAYS),
    },
    "position": {"csv": ("flexcast.actions.position:positions", *_DAYS)},
    "signals": {
        "csv": ("inputs:signals", "asset", *_DAYS),
        "openadr": ("exchange:openadr_events", "program_id", "asset", *_DAYS),
    },
    "settlements": {"csv": ("settlements:accounts", "all_versions", *_DAYS)},
    "bills": {"csv": ("settlements:bills", "all_versions", "asset", *_DAYS)},
    "dead-letters": {"csv": ("inputs:unusable",)},
}


def _day_option(name: str, help: str) -> Any:
    return typer.Option(name, formats=["%Y-%m-%d"], metavar="YYYY-MM-DD", help=help)


def command(
    context: typer.Context,
    what: Annotated[str, typer.Argument(metavar="WHAT", help=f"One of {', '.join(_EXPORTS)}.")],
    asset: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="Only this asset; can be repeated.")
    ] = None,
    day: Annotated[datetime | None, _day_option("--day", "Only this local day.")] = None,
    first: Annotated[datetime | None, _day_option("--from", "The first local day.")] = None,
    last: Annotated[datetime | None, _day_option("--to", "The last local day.")] = None,
    form: Annotated[
        str | None,
        typer.Option("--format", metavar="NAME", help="bids: nordpool; signals: openadr."),
    ] = None,
    auction: Annotated[
        Path | None, typer.Option(metavar="FILE", help="nordpool: the auction's description.")
    ] = None,
    portfolio: Annotated[
        str | None, typer.Option(metavar="NAME", help="nordpool: if the auction lists several.")
    ] = None,
    area: Annotated[
        str | None, typer.Option(metavar="CODE", help="nordpool: if the portfolio has several.")
    ] = None,
    program_id: Annotated[
        str | None, typer.Option(metavar="ID", help="openadr: the program's id; else flexcast.")
    ] = None,
    market: Annotated[
        str | None, typer.Option(metavar="NAME", help="bids: an intraday market; else day-ahead.")
    ] = None,
    fleet: Annotated[bool, typer.Option("--fleet", help="envelopes: their sum.")] = False,
    explain: Annotated[
        bool, typer.Option("--explain", help="bids: add what each was made from.")
    ] = False,
    all_versions: Annotated[
        bool, typer.Option("--all-versions", help="settlements, bills: earlier ones too.")
    ] = False,
) -> None:
    """Write stored results to standard output: CSV with UTC times, or JSON for bids."""
    filters = {"asset": asset, "day": day, "from": first, "to": last}
    options = {
        "auction": auction,
        "portfolio": portfolio,
        "area": area,
        "program_id": program_id,
        "market": market,
    }
    flags = {"fleet": fleet, "explain": explain, "all_versions": all_versions}
    given = {name: value for name, value in (options | flags).items() if value}
    export = _find(what, form, [*given, *(name for name in filters if filters[name])])
    selection = _selection(asset, day, first, last)
    with Project.open(context.obj) as project, project.store.read() as connection:
        selection.check_assets(connection)
        result = export(connection, project.settings, selection, **given)
        if isinstance(result, ExportTable):
            write_csv(result)
        else:
            write_json(result)


def _find(what: str, form: str | None, given: list[str]) -> Any:
    """The function that makes an export, if it takes all of the options given."""
    if what not in _EXPORTS:
        raise InvalidInputError(f"there is no export {what!r}: choose from {', '.join(_EXPORTS)}")
    formats = _EXPORTS[what]
    form = form or next(iter(formats))
    if form not in formats:
        raise InvalidInputError(f"`export {what}` writes {' or '.join(formats)}, not {form!r}")
    function, *options = formats[form]
    for name in given:
        if name not in options:
            flag = name.replace("_", "-")
            raise InvalidInputError(f"--{flag} does not apply to `export {what}` as {form}")
    return resolve_name(function if "." in function else f"flexcast.infra.exports.{function}")


def _selection(
    asset_ids: list[str] | None, day: datetime | None, first: datetime | None, last: datetime | None
) -> ExportScope:
    if day and (first or last):
        raise InvalidInputError("give either --day, or --from and --to")
    first, last = day or first, day or last
    return ExportScope(
        frozenset(asset_ids or ()),
        first.date() if first else EARLIEST_DAY,
        last.date() if last else LATEST_DAY,
    )
