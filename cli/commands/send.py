"""`flexcast send`: publish a file to a topic."""

from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from flexcast.cli.console import progress
from flexcast.infra.files.options import ClockChange, DateOrder, DecimalMark, ReadOptions, Stamp
from flexcast.infra.files.publishing import publish
from flexcast.infra.files.reader import read_file
from flexcast.infra.files.summary import counted
from flexcast.infra.project import Project
from flexcast.infra.records import Kind
from flexcast.models.errors import InvalidInputError


def command(
    context: typer.Context,
    kind: Annotated[Kind, Argument(help="What the file holds.")],
    file: Annotated[Path, Argument(help="The file, or - for standard input.", allow_dash=True)],
    dry_run: Annotated[
        bool, Option("--dry-run", help="Say what would be sent, and publish nothing.")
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
    timezone: Annotated[
        str | None,
        Option(help="For times without an offset, such as UTC. Default: the project's."),
    ] = None,
    minutes: Annotated[
        float | None, Option(help="The intervals' length, where the rows give none.")
    ] = None,
    stamp: Annotated[
        Stamp | None, Option(help="Whether a time is its interval's start (the default) or end.")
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
    downloads from ENTSO-E, Nord Pool, Energinet, Open-Meteo, Eloverblik, Enedis and Fluvius. The
    whole file is checked first: one that cannot be read publishes nothing.
    """
    if batched and kind not in (Kind.READINGS, Kind.SIGNALS):
        raise InvalidInputError(f"--batched does not apply to {kind}")
    with Project.open(context.obj) as project:
        options = ReadOptions(
            zone=project.settings.zone,
            currency=project.settings.currency,
            timezone=timezone or project.settings.timezone,
            column=dict(map(_role_and_name, column or [])),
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
        )
        _send(project, kind, file, options, dry_run, batched)


def _send(
    project: Project, kind: Kind, file: Path, options: ReadOptions, dry_run: bool, batched: bool
) -> None:
    with ExitStack() as stack:
        with progress("Checking"):
            contents = stack.enter_context(read_file(file, kind, options))
        outcome = "Dry run: nothing was published."
        if not dry_run:
            with progress("Publishing", contents.summary.rows) as report:
                messages = publish(project, contents, batched, report)
            outcome = f"Published {counted(messages, 'message')} to the {kind} topic."
    # An id that the terminal cannot show must not turn a finished send into a failure.
    typer.echo(f"{contents.summary.describe()}\n{outcome}".encode())


def _role_and_name(pair: str) -> tuple[str, str]:
    role, equals, name = pair.partition("=")
    if not equals:
        raise InvalidInputError(f"--column takes ROLE=NAME, such as value=Usage, not {pair!r}")
    return role.strip().lower(), name
