"""The export of each day's orders."""

import json
from collections.abc import Iterator
from typing import Any

import sqlalchemy as sa

from flexcast.infra.exports.scope import ExportScope
from flexcast.infra.messages.timestamps import format_time
from flexcast.infra.settings.toml import Settings
from flexcast.infra.store import bids
from flexcast.models.market_clock import DAY_AHEAD


def orders(
    connection: sa.Connection,
    settings: Settings,
    selection: ExportScope,
    explain: bool = False,
    market: str = DAY_AHEAD,
) -> Iterator[dict[str, Any]]:
    """The newest version for each day."""
    name = settings.calendar.market_clock.market(market).name
    return _each_day(connection, settings, selection, explain, name)


def _each_day(
    connection: sa.Connection,
    settings: Settings,
    selection: ExportScope,
    explain: bool,
    market: str,
) -> Iterator[dict[str, Any]]:
    for bid in bids.latest(connection, selection.first_day, market):
        if not selection.has_day(bid.day):
            return
        yield json.loads(bid.orders) | (_explanation(connection, settings, bid) if explain else {})


def _explanation(connection: sa.Connection, settings: Settings, bid: bids.Bid) -> dict[str, Any]:
    assets = [vars(asset).copy() for asset in bids.assets_of(connection, bid)]
    for asset in assets:
        if (until := asset["metered_until"]) is not None:
            asset["metered_until"] = format_time(until * settings.calendar.period_seconds)
    figures = ("version", "state", "detail", "peak_mw", "expected_cost", "expected_saving")
    return {
        **{name: getattr(bid, name) for name in figures},
        "made_at": format_time(bid.made_at),
        "inputs": json.loads(bid.inputs),
        "assets": assets,
    }
