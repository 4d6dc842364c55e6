"""Exports in the forms that others read: Nord Pool's orders and OpenADR's events."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from flexcast.infra.exchange import openadr
from flexcast.infra.exchange.auction_file import read_auction
from flexcast.infra.exchange.order_bodies import Offer, covers, from_floor_to_cap, offer_of
from flexcast.infra.exchange.order_limits import check_offer
from flexcast.infra.exchange.seat import Seat, take_seat
from flexcast.infra.exports.bids import orders
from flexcast.infra.exports.inputs import signals_by_asset
from flexcast.infra.exports.scope import ExportScope
from flexcast.infra.settings.toml import Settings
from flexcast.models.errors import InvalidInputError, MissingDataError
from flexcast.models.market_clock import DAY_AHEAD


def nordpool_bodies(
    connection: sa.Connection,
    settings: Settings,
    selection: ExportScope,
    auction: Path | None = None,
    portfolio: str | None = None,
    area: str | None = None,
    market: str = DAY_AHEAD,
) -> dict[str, Any]:
    """For the day that the auction is for. A later version also has the bodies to PATCH with."""
    if auction is None:
        raise InvalidInputError(
            "--format nordpool needs --auction FILE, the reply to GET /auctions/{id}:"
            " it has the contracts' ids"
        )
    chosen = settings.exchange
    chosen = replace(chosen, portfolio=portfolio or chosen.portfolio, area=area or chosen.area)
    described = read_auction(auction, chosen.area or settings.zone)
    for day in orders(connection, settings, selection, explain=True, market=market):
        if covers(described, day):
            seat = take_seat(described, settings.zone, settings.currency, chosen)
            offer = offer_of(day, seat, day["day"])
            if market != DAY_AHEAD:  # The [market] settings give that auction's limits only.
                offer = from_floor_to_cap(offer, seat.price_limits)
            check_offer(offer, seat)
            return _bodies(offer, seat, is_first=day["version"] == 1)
    raise MissingDataError(
        f"there is no bid for the day of auction {described.id!r}: make one with `flexcast bid`"
    )


def _bodies(offer: Offer, seat: Seat, is_first: bool) -> dict[str, Any]:
    bodies = {
        "curve": offer.new_order("curves", seat),
        "block": offer.new_order("blocks", seat) if offer.blocks else None,
    }
    if is_first:
        return bodies
    return bodies | {"curve_patch": offer.changes("curves"), "block_patch": offer.changes("blocks")}


def openadr_events(
    connection: sa.Connection,
    settings: Settings,
    selection: ExportScope,
    program_id: str = "flexcast",
) -> Iterator[dict[str, Any]]:
    """An event for each asset and delivery day, or for each part of a day that has gaps."""
    calendar = settings.calendar
    for asset_id, periods, prices in signals_by_asset(connection, calendar, selection):
        yield from openadr.events_by_day(
            calendar, asset_id, periods, prices, settings.currency, program_id
        )
