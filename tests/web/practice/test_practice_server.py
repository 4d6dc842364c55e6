"""The practice exchange, spoken to as Nord Pool's Postman collection does, without our client."""

from datetime import date, timedelta

import httpx
import pytest

from tests.practice_exchange import auction_id

AUCTION = auction_id(date(2024, 4, 24))
HEAD = {"auctionId": AUCTION, "portfolio": "Practice", "areaCode": "DK1"}
USER = {"username": "practice", "password": "practice"}


@pytest.fixture
def api(exchange):
    """Signed in half an hour before the gate."""
    exchange.now += timedelta(minutes=30)
    with httpx.Client(base_url=exchange.table["url"], trust_env=False) as client:
        token = client.post(
            exchange.table["sign_in_url"] + "/connect/token",
            data={"grant_type": "password", "scope": "auction_api"} | USER,
            auth=("client_auction_api", "client_auction_api"),
        ).json()["access_token"]
        client.headers["Authorization"] = f"Bearer {token}"
        yield client


def curve(*points, contract="01"):
    listed = [{"price": price, "volume": mw} for price, mw in points]
    return HEAD | {"curves": [{"contractId": f"{AUCTION}-{contract}", "curvePoints": listed}]}


def block(name, price, *volumes, group=None):
    periods = [{"contractId": f"{AUCTION}-{n:02}", "volume": v} for n, v in enumerate(volumes, 1)]
    terms = {"minimumAcceptanceRatio": 1, "linkedTo": None, "exclusiveGroup": group}
    return {"name": name, "price": price, "periods": periods} | terms


def trades(exchange):
    exchange.now += timedelta(hours=2)
    return [
        (order.get("name"), trade["side"], trade["volume"])
        for order in exchange.house.trades(AUCTION)
        for trade in order["trades"]
    ]


def test_a_days_auctions_close_at_the_published_times(api):
    bounds = {"closeBiddingFrom": "2025-10-25T09:00:00Z", "closeBiddingTo": "2025-10-26T09:00:00Z"}
    listed = api.get("/auctions", params=bounds).json()
    assert [(one["closeForBidding"], len(one["contracts"])) for one in listed] == [
        ("2025-10-25T10:00:00Z", 100),
        ("2025-10-25T13:00:00Z", 100),
        ("2025-10-25T20:00:00Z", 100),
        ("2025-10-26T09:00:00Z", 48),
    ]


@pytest.mark.parametrize(
    ("body", "rule"),
    [
        (curve((-500, 1)), "2 to 200 points"),
        (curve((-400, 1), (4000, 1)), "from the minimum price"),
        (curve((-500, 1), (4000, 2)), "volume never does"),
        (curve((-500, 1.05), (4000, 1)), "no multiple of 0.1"),
        (curve((-500, 1), (1.001, 1), (4000, 1)), "no multiple of 0.01"),
        (curve((-500, 1), (4000, 1), contract="25"), "no contract"),
        (curve((-500, 1), (4000, 1)) | {"areaCode": "DK2"}, "in DK1"),
        (curve((-500, "much"), (4000, 1)), "cannot be read"),
        (curve((-500, "nan"), (4000, "nan")), "limited"),
        (HEAD | {"blocks": [block("a", 4001, 1)]}, "between the minimum"),
        (HEAD | {"blocks": [block("a", 50, "inf")]}, "no multiple"),
        (HEAD | {"blocks": [block("a", 50, 1, -1)]}, "buys, or it sells"),
        (HEAD | {"blocks": [block("a", 50, 1)] * 2}, "its own name"),
        (HEAD | {"blocks": []}, "needs blocks"),
    ],
)
def test_an_order_that_breaks_a_rule_is_refused_with_that_rule(api, body, rule):
    reply = api.post("/curveorders" if "curves" in body else "/blockorders", json=body)
    assert reply.is_client_error
    assert rule in reply.json()["Message"]
    assert api.get(f"/auctions/{AUCTION}/orders").json() == {"curveOrders": [], "blockLists": []}


def test_a_portfolio_has_one_curve_order_which_changes_only_before_the_gate(api, exchange):
    body = curve((-500, 1), (4000, 1))
    address = f"/curveorders/{api.post('/curveorders', json=body).json()['orderId']}"
    assert api.post("/curveorders", json=body).status_code == 400
    assert api.patch(address, json={"curves": []}).is_success
    assert api.get(address).json()["state"] == "Cancelled"
    assert api.patch(address, json=body).is_success
    exchange.now += timedelta(minutes=30)
    assert "closed" in api.patch(address, json={"curves": []}).json()["Message"]


def test_nothing_is_shown_without_a_token(api):
    assert api.get(f"/auctions/{AUCTION}", headers={"Authorization": "Bearer x"}).status_code == 401


def test_a_curve_is_interpolated_and_blocks_trade_only_in_the_money(api, exchange):
    api.post("/curveorders", json=curve((-500, 4), (0, 4), (100, -6), (4000, -6)))
    grouped = [block("small", 60, 1, group="g"), block("large", 55, 3, group="g")]
    single = [block("too low", 49.99, 1), block("at the price", 50, 2), block("sale", 40, -1)]
    api.post("/blockorders", json=HEAD | {"blocks": grouped + single})
    assert trades(exchange) == [
        (None, "Sell", 1),
        ("large", "Buy", 3),
        ("sale", "Sell", 1),
        ("at the price", "Buy", 2),
    ]


def test_it_can_reject_a_block_that_is_in_the_money(api, exchange):
    api.post("/blockorders", json=HEAD | {"blocks": [block("a", 60, 1)]})
    exchange.house.conduct.rejects_blocks = True
    assert trades(exchange) == []


@pytest.mark.parametrize("cause", ["delay", "no prices"])
def test_results_can_be_late(exchange, cause):
    exchange.now += timedelta(hours=2)
    if cause == "delay":
        exchange.house.conduct.results_delay = timedelta(minutes=30)
    else:
        exchange.price = lambda *_: float("nan")
    assert exchange.house.auction(AUCTION)["state"] == "Closed"
    exchange.now, exchange.price = exchange.now + timedelta(minutes=30), lambda *_: 1.0
    assert exchange.house.auction(AUCTION)["state"] == "ResultsPublished"
