"""`flexcast practice`."""

import signal
import threading
from datetime import UTC, datetime, timedelta
from pathlib import Path
from random import Random
from typing import Annotated

import typer

from flexcast.infra.exchange.auction_client import PASSWORD_VARIABLE, USERNAME_VARIABLE
from flexcast.infra.files.read_options import ReadOptions
from flexcast.infra.files.reader import read_whole
from flexcast.infra.project import Project
from flexcast.infra.records import Kind
from flexcast.web.practice.auction_house import AuctionHouse, Conduct
from flexcast.web.practice.given_prices import from_records, from_store
from flexcast.web.practice.practice_server import PASSWORD, USERNAME, at_random, serve_practice

RejectBlocks = Annotated[
    bool, typer.Option("--reject-blocks", help="Accept no block, even one in the money.")
]
LateMinutes = Annotated[int, typer.Option(min=0, max=600, help="Publish results this much later.")]
Mishaps = Annotated[
    float,
    typer.Option(min=0, max=1, help="The share of requests that fail, hang or lose the reply."),
]


def command(
    context: typer.Context,
    port: Annotated[int, typer.Option(min=0, max=65_535, help="On this machine only.")] = 8060,
    prices: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The prices to clear at. Default: the project's own."),
    ] = None,
    reject_blocks: RejectBlocks = False,
    late_minutes: LateMinutes = 0,
    mishaps: Mishaps = 0.0,
) -> None:
    """Run a practice exchange for this project's zone, on the real clock, until Ctrl-C.

    A project that is pointed at it takes its trades for real ones, so use a copy of yours.
    """
    stop = threading.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: stop.set())
    with Project.open(context.obj) as project:
        settings = project.settings
        options = ReadOptions(zone=settings.zone, currency=settings.currency)
        source = (
            from_records(read_whole(prices, Kind.PRICES, options))
            if prices
            else from_store(project)
        )
        conduct = Conduct(reject_blocks, timedelta(minutes=late_minutes))
        house = AuctionHouse(settings, source, lambda: datetime.now(UTC), conduct)
        with serve_practice(house, port) as server:
            server.mishap = at_random(mishaps, Random())
            lines = [f'{name} = "{url}"' for name, url in server.addresses.items()]
            typer.echo(
                "The practice exchange is open. To trade on it, put this in flexcast.toml:\n\n"
                + "\n".join(["[exchange]", *lines])
                + f"\n\nand set {USERNAME_VARIABLE}={USERNAME} and {PASSWORD_VARIABLE}={PASSWORD}."
            )
            stop.wait()
