"""Exports in the forms that others read: Nord Pool's orders and OpenADR's events."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import sqlalchemy as sa

from flexcast.infra.exchange import nordpool, openadr
from flexcast.infra.exports.bids import orders
from flexcast.infra.exports.inputs import signals_by_asset
from flexcast.infra.exports.scope import ExportScope
from flexcast.infra.settings.toml import Settings
from flexcast.models.errors import InvalidInputError, MissingDataError


def nordpool_bodies(
    connection: sa.Connection,
    settings: Settings,
    selection: ExportScope,
    auction: Path | None = None,
    portfolio: str | None = None,
) -> dict[str, Any]:
    """For the day that the auction is for."""
    if auction is None:
        raise InvalidInputError(
            "--format nordpool needs --auction FILE, the reply to GET /auctions/{id}:"
            " it has the contracts' ids"
        )
    described = nordpool.read_auction(auction, settings.zone)
    for day in orders(connection, settings, selection):
        if nordpool.covers(described, day):
            zone, currency = settings.zone, settings.currency
            return nordpool.order_bodies(day, described, zone, currency, portfolio)
    raise MissingDataError(
        f"there is no bid for the day of auction {described.id!r}: make one with `flexcast bid`"
    )


def openadr_events(
    connection: sa.Connection,
    settings: Settings,
    selection: ExportScope,
    program_id: str = "flexcast",
) -> Iterator[dict[str, Any]]:
    """An event for each asset and delivery day, or for each part of a day that has gaps."""
    calendar = settings.calendar
    for asset_id, periods, prices in signals_by_asset(connection, calendar, selection):
        begin = 0
        while begin < len(periods):
            day = calendar.periods_of(calendar.day_of(int(periods[begin])))
            end = int(np.searchsorted(periods, day.stop))
            of_day = np.full(len(day), np.nan)
            of_day[periods[begin:end] - day.start] = prices[begin:end]
            yield from openadr.price_events(
                calendar, asset_id, day.start, of_day, settings.currency, program_id
            )
            begin = end
