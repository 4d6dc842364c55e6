"""The one way out for a day's orders: to the exchange if it has that market, else to the hook."""

import json
from datetime import date

from flexcast.infra import submit_hook
from flexcast.infra.exchange import placing
from flexcast.infra.exchange.auction_client import AuctionClient
from flexcast.infra.exchange.auction_search import find_seat
from flexcast.infra.exchange.order_bodies import (
    Offer,
    from_floor_to_cap,
    offer_of,
    without_zero_volumes,
)
from flexcast.infra.exchange.seat import Seat
from flexcast.infra.project import Project
from flexcast.infra.settings.toml import Settings


def goes_to_exchange(settings: Settings, market: str) -> bool:
    """Continuous trading has another API, and so always goes to the hook."""
    is_auction = settings.calendar.market_clock.market(market).gate is not None
    return is_auction and settings.exchange.url is not None


def has_route(settings: Settings, market: str) -> bool:
    hooks = settings.operations.submit_command, settings.operations.submit_url
    return goes_to_exchange(settings, market) or any(hooks)


def submit(project: Project, market: str, bid_id: str, orders: str) -> str | None:
    """A few words on who took the orders, or None if they have nowhere to go.

    `orders` is one day of `export bids`. It is safe to submit them again. After an error, some of
    them may be live all the same.
    """
    settings = project.settings
    if not goes_to_exchange(settings, market):
        return submit_hook.submit(settings.operations, project.directory, bid_id, orders.encode())
    with AuctionClient(settings.exchange) as client:
        seat = find_seat(client, settings, date.fromisoformat(json.loads(orders)["day"]), market)
        placing.place(client, seat, live_offer(settings, seat, orders, bid_id))
    return f"held by auction {seat.auction.id}, for {seat.portfolio.name} in {seat.area.code}"


def withdraw(settings: Settings, day: date, market: str) -> None:
    """Cancel every order that flexcast has in an auction."""
    with AuctionClient(settings.exchange) as client:
        seat = find_seat(client, settings, day, market)
        placing.place(client, seat, Offer([], [], f"{day} withdrawn"))


def live_offer(settings: Settings, seat: Seat, orders: str, bid_id: str) -> Offer:
    offer = from_floor_to_cap(offer_of(json.loads(orders), seat, bid_id), seat.price_limits)
    return without_zero_volumes(offer) if settings.exchange.omit_zero_volumes else offer
