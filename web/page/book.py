"""What the page shows of the trading: each day's position, and the orders behind it."""

from collections.abc import Iterator
from datetime import date, datetime
from typing import Any

import numpy as np
import sqlalchemy as sa

from flexcast.infra.loading.day_book import forecast_kwh
from flexcast.infra.loading.orders import is_placed, is_replay, placed_bid
from flexcast.infra.monitoring.positions import day_standing
from flexcast.infra.settings.toml import Settings
from flexcast.infra.store import bids, expectations, purchases
from flexcast.infra.store.bids import Bid, BidState
from flexcast.models.arrays import Floats
from flexcast.models.calendar import MarketCalendar
from flexcast.models.market_clock import CONTINUOUS

CONTINUOUS_ORDERS = 3
"""Of a day's, the newest. A choice: there can be one for every hour."""


def position_series(
    connection: sa.Connection, calendar: MarketCalendar, days: list[date]
) -> dict[str, Floats]:
    """By period. One whose purchase no trade shows is `assumed`, and then not `bought`."""
    each = np.hstack([_position_kwh(connection, calendar, day) for day in days])
    return dict(zip(("bought", "assumed", "open"), each, strict=True))


def book(
    connection: sa.Connection, settings: Settings, days: list[date], now: datetime
) -> dict[str, Any]:
    return {
        "positions": [day_standing(connection, settings, day, now) for day in days],
        "orders": [row for day in days for row in _orders(connection, settings, day)],
    }


def _position_kwh(connection: sa.Connection, calendar: MarketCalendar, day: date) -> Floats:
    position = purchases.of_day(connection, calendar, day)
    if position is None:
        return np.full((3, len(calendar.periods_of(day))), np.nan)
    expected_kwh = expectations.of_day(connection, day)
    if expected_kwh is None:
        expected_kwh = forecast_kwh(connection, calendar, day)
    return np.array(
        [
            np.where(position.assumed, np.nan, position.kwh),
            np.where(position.assumed, position.kwh, np.nan),
            (np.nan if expected_kwh is None else expected_kwh) - position.kwh,
        ]
    )


def _orders(connection: sa.Connection, settings: Settings, day: date) -> Iterator[dict[str, Any]]:
    """An auction's newest version and, if that is not placed, the earlier one that still is."""
    for market in settings.calendar.market_clock.markets:
        versions = bids.versions(connection, day, market.name)
        if market.name == CONTINUOUS:
            shown = versions[-CONTINUOUS_ORDERS:]
        else:
            placed = placed_bid(settings, versions)
            shown = [bid for bid in versions if bid is placed or bid is versions[-1]]
        for bid in shown:
            named = ("day", "market", "version", "made_at", "peak_mw", "detail")
            yield {name: getattr(bid, name) for name in named} | {"state": _state(settings, bid)}


def _state(settings: Settings, bid: Bid) -> str:
    """As stored, but that a bid which is only made can mean three things."""
    if bid.state != BidState.MADE:
        return bid.state
    if is_replay(settings.calendar, bid):
        return "replayed"
    return "by_hand" if is_placed(settings, bid) else "unsent"
