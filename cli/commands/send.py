"""`flexcast send`: publish a file to a topic."""

from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from flexcast.cli.console import progress
from flexcast.infra.files.moved_trades import Moves, find_moves
from flexcast.infra.files.read_options import (
    ClockChange,
    DateOrder,
    DecimalMark,
    Positive,
    ReadOptions,
    Stamp,
)
from flexcast.infra.files.read_summary import counted
from flexcast.infra.files.reader import Contents, read_file
from flexcast.infra.files.registration import rated_assets, unregistered
from flexcast.infra.files.sending import publish
from flexcast.infra.files.table import listing, quote
from flexcast.infra.messages.encoding import encode
from flexcast.infra.project import Project
from flexcast.infra.records import Asset, Kind, Trades
from flexcast.infra.store import trades
from flexcast.models.errors import InvalidInputError, UnavailableError

RATINGS_SHOWN = 20
"""A choice that keeps the message short."""
_COLUMN_FORM = "--column takes ROLE=NAME, such as value=Usage"
_WHERE_FORM = "--where takes COLUMN=TEXT, such as station=north"


def command(
    context: typer.Context,
    kind: Annotated[Kind, Argument(help="What the file holds.")],
    file: Annotated[Path, Argument(help="The file, or - for standard input.", allow_dash=True)],
    dry_run: Annotated[
        bool, Option("--dry-run", help="Say what would be sent, and publish nothing.")
    ] = False,
    register: Annotated[
        bool, Option("--register", help="Also register new assets, rated by their readings.")
    ] = False,
    column: Annotated[
        list[str] | None,
        Option(
            metavar="ROLE=NAME",
            help="The column for a role, such as start, end, value or asset_id. Repeatable.",
        ),
    ] = None,
    unit: Annotated[
        str | None,
        Option(help="The values' unit, such as kWh, kW, W, register-kWh, DKK/kWh or F."),
    ] = None,
    asset: Annotated[str | None, Option(help="The id for a file that holds one asset.")] = None,
    wide: Annotated[
        bool, Option("--wide", help="Each column but the time is an asset, whatever its name.")
    ] = False,
    where: Annotated[
        list[str] | None,
        Option(metavar="COLUMN=TEXT", help="Read only the rows that have this text. Repeatable."),
    ] = None,
    summed: Annotated[
        list[str] | None,
        Option("--sum", metavar="NAME", help="A column that is part of the meter. Repeatable."),
    ] = None,
    subtract: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="A column or channel of energy fed in. Repeatable."),
    ] = None,
    positive: Annotated[
        Positive | None, Option(help="What a positive reading is, whatever its column's name.")
    ] = None,
    later_wins: Annotated[
        bool, Option("--later-wins", help="Rows that repeat a time are corrections.")
    ] = False,
    timezone: Annotated[
        str | None,
        Option(help="For times without an offset, such as UTC. Default: the project's."),
    ] = None,
    minutes: Annotated[
        float | None, Option(help="The intervals' length, where the rows give none.")
    ] = None,
    stamp: Annotated[
        Stamp | None, Option(help="Whether a time is its interval's start or end.")
    ] = None,
    date_order: Annotated[
        DateOrder | None, Option(help="Whether 03/04 is 3 April (dmy) or 4 March (mdy).")
    ] = None,
    decimal: Annotated[DecimalMark | None, Option(help="The decimal mark.")] = None,
    clock_change: Annotated[
        ClockChange | None,
        Option(help="For a local time that came twice, where file order does not tell which."),
    ] = None,
    encoding: Annotated[str | None, Option(help="The text's encoding, such as cp1250.")] = None,
    sheet: Annotated[str | None, Option(help="The workbook's sheet.")] = None,
    keep_estimated: Annotated[
        bool, Option("--keep-estimated", help="Send estimated readings as if they were measured.")
    ] = False,
    batched: Annotated[
        bool, Option("--batched", help="Put many readings or signals in each message: faster.")
    ] = False,
) -> None:
    """Publish a file to a topic, and say what was read.

    The format is recognised by content: CSV, .xlsx, Parquet or JSON tables, plain or packed, and
    downloads from ENTSO-E, Nord Pool, Energinet, Open-Meteo, DWD, Eloverblik, Enedis and Fluvius.
    The whole file is checked first: one that cannot be read publishes nothing.
    """
    if batched and kind not in (Kind.READINGS, Kind.SIGNALS):
        raise InvalidInputError(f"--batched does not apply to {kind}")
    if register and kind is not Kind.READINGS:
        raise InvalidInputError(f"--register does not apply to {kind}")
    with Project.open(context.obj) as project, ExitStack() as stack:
        options = ReadOptions(
            zone=project.settings.zone,
            currency=project.settings.currency,
            timezone=timezone or project.settings.timezone,
            column={role.lower(): name for role, name in _pairs(column, _COLUMN_FORM)},
            unit=unit,
            asset=asset,
            wide=wide,
            minutes=minutes,
            stamp=stamp,
            date_order=date_order,
            decimal=decimal,
            clock_change=clock_change,
            encoding=encoding,
            sheet=sheet,
            keep_estimated=keep_estimated,
            where=_pairs(where, _WHERE_FORM),
            sum=summed or (),
            subtract=subtract or (),
            positive=positive,
            later_wins=later_wins,
        )
        with progress("Checking"):
            contents = stack.enter_context(read_file(file, kind, options))
        new_assets, remarks = _new_assets(project, contents, register)
        moves, of_trades = _moves(project, contents)
        outcome = "Dry run: nothing was published."
        if not dry_run:
            if moves.left_behind:
                project.log.publish(kind, encode(kind, moves.cancellations, project.settings.zone))
            outcome = _publish(project, contents, new_assets, batched)
    # As bytes: an id that the terminal cannot show must not turn a finished send into a failure.
    typer.echo("\n".join([contents.summary.describe(), *remarks, *of_trades, outcome]).encode())


def _new_assets(
    project: Project, contents: Contents, register: bool
) -> tuple[list[Asset], list[str]]:
    """The registrations to publish, and what to say of the assets that have none."""
    if contents.summary.kind is not Kind.READINGS:
        return [], []
    try:
        unknown = unregistered(project, contents.summary.keys)
    except UnavailableError:
        if register:
            raise
        return [], []  # Readings can be sent while the database is down.
    assets = rated_assets(contents.batches(), set(unknown)) if register and unknown else []
    remarks = []
    if assets:
        ratings = ", ".join(f"{quote(a.asset_id)} {a.max_kw:g} kW" for a in assets[:RATINGS_SHOWN])
        more = ", ..." if len(assets) > RATINGS_SHOWN else ""
        remarks.append(
            f"{counted(len(assets), 'new asset')}, with max_kw from the highest reading that is "
            f"no spike: {ratings}{more}. Send an assets file to set the true ratings."
        )
    if left := sorted(set(unknown) - {asset.asset_id for asset in assets}):
        other_way = "their readings show no power" if register else "or add --register"
        remarks.append(
            f"Not registered, so without forecasts: {listing(left)}. "
            f"Send an assets file (asset_id,max_kw); {other_way}."
        )
    return assets, remarks


def _moves(project: Project, contents: Contents) -> tuple[Moves, list[str]]:
    """The stored trades that the file moves, and what to say of them."""
    batches = contents.batches() if contents.summary.kind is Kind.TRADES else ()
    rows = [row for batch in batches if isinstance(batch, Trades) for row in trades.rows_of(batch)]
    if not any(row.trade_id for row in rows):
        return Moves([], []), []
    try:
        with project.store.read() as connection:
            moves = find_moves(connection, project.calendar, rows)
    except UnavailableError:
        return Moves([], []), [
            "The database is down: if this file moves a trade, send it again later."
        ]
    return moves, list(moves.remarks())


def _publish(project: Project, contents: Contents, new_assets: list[Asset], batched: bool) -> str:
    """Registrations go first, so that a running stream learns from the readings as they come."""
    if new_assets:
        project.log.publish(Kind.ASSETS, encode(Kind.ASSETS, new_assets, project.settings.zone))
    with progress("Publishing", contents.summary.rows) as report:
        messages = publish(project, contents, batched, report)
    registrations = f", and {counted(len(new_assets), 'registration')}" if new_assets else ""
    topic = contents.summary.kind
    return f"Published {counted(messages, 'message')} to the {topic} topic{registrations}."


def _pairs(flags: list[str] | None, form: str) -> list[tuple[str, str]]:
    for text in flags or ():
        if "=" not in text:
            raise InvalidInputError(f"{form}, not {text!r}")
    return [(name.strip(), value) for name, _, value in (f.partition("=") for f in flags or ())]
