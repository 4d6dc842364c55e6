"""The practice exchange on loopback, with a clock and prices that a test sets."""

from datetime import UTC, datetime

import msgspec
import pytest

from flexcast.infra.settings.toml import parse_settings
from flexcast.web.practice.auction_house import AuctionHouse, Conduct
from flexcast.web.practice.practice_server import PASSWORD, USERNAME, serve_practice

DANISH = {"zone": "DK1", "timezone": "Europe/Copenhagen", "country": "DK", "period": 60}


@pytest.fixture
def exchange(monkeypatch):
    """Set `now`, `price(market, start, end)` and `mishaps`, which maps request numbers to them.

    `table` is the [exchange] section that leads here, and `requests` lists what was asked.
    """
    monkeypatch.setenv("FLEXCAST_EXCHANGE_USERNAME", USERNAME)
    monkeypatch.setenv("FLEXCAST_EXCHANGE_PASSWORD", PASSWORD)
    settings = parse_settings(DANISH, "the test")
    house = AuctionHouse(
        settings, lambda *asked: server.price(*asked), lambda: server.now, Conduct()
    )

    def mishap(method, path):
        server.requests.append((method, path.removeprefix("/api/v1")))
        return server.mishaps.get(len(server.requests))

    with serve_practice(house) as server:
        server.now, server.price = datetime(2024, 4, 23, 9, tzinfo=UTC), lambda *_: 50.0
        server.requests, server.mishaps, server.mishap = [], {}, mishap
        server.table = server.addresses | {"timeout_seconds": 5.0}
        server.waits = []
        monkeypatch.setattr("flexcast.infra.exchange.placing.sleep", server.waits.append)
        yield server


def live_orders(exchange, day, market="day-ahead"):
    """Each live order's volumes, as the exchange shows them: (curves, blocks)."""
    held = msgspec.to_builtins(exchange.house.orders(auction_id(day, market)))
    curves = [
        [curve["curvePoints"][0]["volume"] for curve in order["curves"]]
        for order in held["curveOrders"]
        if order["state"] != "Cancelled"
    ]
    blocks = [
        (block["name"], block["price"], [period["volume"] for period in block["periods"]])
        for order in held["blockLists"]
        for block in order["blocks"]
        if block["state"] != "Cancelled"
    ]
    return curves, blocks


def auction_id(day, market="day-ahead"):
    return f"PRACTICE_{market.upper()}-{day:%Y%m%d}"


def writes(exchange):
    return [
        request for request in exchange.requests if "orders" in request[1] and request[0] != "GET"
    ]


def traded_kwh(exchange, day, market="day-ahead"):
    """The energy that the exchange says was bought in each hour of a Danish day."""
    hours = exchange.house.settings.calendar.periods_of(day)
    kwh = [0.0] * len(hours)
    for order in msgspec.to_builtins(exchange.house.trades(auction_id(day, market))):
        for trade in order["trades"]:
            start, end = (datetime.fromisoformat(trade[f"delivery{at}"]) for at in ("Start", "End"))
            mw = trade["volume"] if trade["side"] == "Buy" else -trade["volume"]
            kwh[int(start.timestamp()) // 3600 - hours.start] += mw * (end - start).seconds / 3.6
    return kwh
