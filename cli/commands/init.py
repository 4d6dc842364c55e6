"""`flexcast init`."""

import shlex
from pathlib import Path
from typing import Annotated, Any

import typer

from flexcast.cli.console import console
from flexcast.infra.project import Project
from flexcast.infra.settings.toml import SETTINGS_FILE, assign


def command(
    context: typer.Context,
    directory: Annotated[Path, typer.Argument(metavar="DIR", help="Where the project goes.")],
    zone: Annotated[str, typer.Option(help="The bidding zone, such as DK1.")],
    timezone: Annotated[str, typer.Option(help="The assets' own clock: Europe/Copenhagen.")],
    country: Annotated[str, typer.Option(help="Whose holidays to know: DK, or DE-BY.")],
    period: Annotated[int, typer.Option(help="The market period: 15, 30 or 60 minutes.")] = 15,
    currency: Annotated[str, typer.Option(help="The currency of all prices.")] = "EUR",
    kafka: Annotated[
        str | None, typer.Option(metavar="HOST:PORT", help="A broker; else an SQLite file.")
    ] = None,
    database: Annotated[
        str | None, typer.Option(metavar="URL", help="A PostgreSQL URL; else an SQLite file.")
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="SECTION.NAME=VALUE", help="Any other setting."),
    ] = None,
) -> None:
    """Make a project: its flexcast.toml, its topics and its store."""
    table: dict[str, Any] = {
        "zone": zone.strip(),
        "timezone": timezone,
        "country": country.upper(),
        "period": period,
        "currency": currency.upper(),
    }
    if database is not None:
        table["database"] = database
    if kafka is not None:
        table["topics"] = {"kafka": kafka}
    for assignment in settings or []:
        assign(table, assignment)
    place = context.obj / directory
    project = Project.create(place, table)
    if (days := project.settings.day_timezone) != timezone:
        console.print(f"Delivery days follow the market's clock, from midnight in {days}.")
    if (code := project.settings.currency) != "EUR":
        rate = project.settings.market.currency_per_euro
        scale = f"scaled at a rough {rate:g} {code} per euro" if rate else "in euros"
        console.print(
            f"The default prices, fees and price limits are {scale}. Check them, and set"
            " price_floor_per_mwh and price_cap_per_mwh under [market] to your exchange's."
        )
    console.print(f"Wrote {place / SETTINGS_FILE}.")
    console.print(f"Next: flexcast -C {shlex.quote(str(place))} send readings FILE")
