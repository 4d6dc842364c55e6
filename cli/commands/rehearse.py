"""`flexcast rehearse`."""

import os
from datetime import UTC, datetime, timedelta
from pathlib import Path
from random import Random
from typing import Annotated

import typer

from flexcast.cli.commands.practice import LateMinutes, Mishaps, RejectBlocks
from flexcast.cli.console import console
from flexcast.cli.demo.scratch_project import PAGE, SETTINGS, make_room
from flexcast.flows.prefect_api import prefect_api
from flexcast.infra.exchange.auction_client import PASSWORD_VARIABLE, USERNAME_VARIABLE
from flexcast.infra.project import Project
from flexcast.infra.settings.toml import parse_settings
from flexcast.web.practice.auction_house import AuctionHouse, Conduct
from flexcast.web.practice.given_prices import simulated
from flexcast.web.practice.practice_server import PASSWORD, USERNAME, at_random, serve_practice

TIMEOUT_SECONDS = 1.0
"""A choice: ample on loopback, and a lost reply costs the rehearsal no more than this."""


def command(
    context: typer.Context,
    directory: Annotated[
        Path, typer.Argument(metavar="[DIR]", help="Where the rehearsal's project goes.")
    ] = Path("flexcast-rehearsal"),
    days: Annotated[int, typer.Option(min=1, max=14, help="How many days to trade.")] = 1,
    reject_blocks: RejectBlocks = False,
    late_minutes: LateMinutes = 0,
    mishaps: Mishaps = 0.0,
) -> None:
    """Trade a simulated fleet on the practice exchange, from its bid to its settlement.

    It needs no network and no account, and replaces an earlier rehearsal in DIR.
    """
    place = context.obj / directory
    make_room(place)
    os.environ.update({USERNAME_VARIABLE: USERNAME, PASSWORD_VARIABLE: PASSWORD})
    settings = parse_settings(SETTINGS, place="the rehearsal")
    conduct = Conduct(reject_blocks, timedelta(minutes=late_minutes))
    house = AuctionHouse(settings, simulated(settings.calendar), lambda: datetime.now(UTC), conduct)
    console.print("Everything here is simulated. The fleet is first watched for four weeks.")
    with serve_practice(house) as server, prefect_api(place):
        from flexcast.cli.demo.rehearsal import Rehearsal
        from flexcast.web.page.single_file import write_report

        server.mishap, server.client_timeout_seconds = (
            at_random(mishaps, Random(0)),
            TIMEOUT_SECONDS,
        )
        exchange = server.addresses | {"timeout_seconds": TIMEOUT_SECONDS}
        table = SETTINGS | {"exchange": exchange, "intraday": {"mode": "auctions"}}
        with Project.create(place, table) as project:
            ended = Rehearsal(project, days, typer.echo).run(house)
            write_report(project, place / PAGE, ended, simulated=True)
    typer.echo(f"The page is {place / PAGE}, and `flexcast -C {place} export` has the rest.")
