import json

import pytest

from flexcast.infra.exchange.nordpool import covers, order_bodies, read_auction
from flexcast.models.errors import FlexcastError

HOUR = {"start": "2024-03-04T23:00:00Z", "minutes": 60}
ORDERS = {
    "day": "2024-03-05",
    "curves": [HOUR | {"points": [{"price": -500.0, "mw": 3.2}, {"price": 4000.0, "mw": 3.1}]}],
    "blocks": [
        {"name": "b1", "price": 71.25, "exclusive_group": "g", "periods": [HOUR | {"mw": 1.4}]}
    ],
}
CLOCK = ["04T23:00", "04T23:15", "04T23:30", "04T23:45", "05T00:00"]


def contract(name, start, end):
    return {
        "id": name,
        "deliveryStart": f"2024-03-{start}:00Z",
        "deliveryEnd": f"2024-03-{end}:00Z",
    }


HOURLY = [contract("H1", CLOCK[0], CLOCK[4])]
QUARTERS = [contract(f"Q{n + 1}", CLOCK[n], CLOCK[n + 1]) for n in range(4)]


@pytest.fixture
def auction(tmp_path):
    def read(**fields):
        description = {
            "id": "NORDIC-20240305",
            "contracts": [
                {"areaCode": "DK2", "contracts": QUARTERS},
                {"areaCode": "DK1", "contracts": QUARTERS + HOURLY},
            ],
            "currencies": [{"currencyCode": "EUR", "minPrice": -500, "maxPrice": 4000}],
            "portfolios": [{"name": "Fleet", "currency": "EUR"}],
        }
        path = tmp_path / "auction.json"
        path.write_text(json.dumps(description | fields), encoding="utf-8-sig")
        return read_auction(path, "DK1")

    return read


def test_the_bodies_are_those_of_the_auction_api(auction):
    head = {
        "auctionId": "NORDIC-20240305",
        "portfolio": "Fleet",
        "areaCode": "DK1",
        "comment": "flexcast 2024-03-05",
    }
    points = [{"price": -500, "volume": 3.2}, {"price": 4000, "volume": 3.1}]
    block = {
        "name": "b1",
        "price": 71.25,
        "minimumAcceptanceRatio": 1,
        "linkedTo": None,
        "exclusiveGroup": "g",
        "isSpreadBlock": False,
        "periods": [{"contractId": "H1", "volume": 1.4}],
    }
    assert order_bodies(ORDERS, auction(), "DK1", "EUR", None) == {
        "curve": head | {"curves": [{"contractId": "H1", "curvePoints": points}]},
        "block": head | {"blocks": [block]},
    }


def test_an_hour_is_bid_as_the_same_power_in_each_quarter(auction):
    bodies = order_bodies(ORDERS, auction(contracts=QUARTERS), "DK1", "EUR", "Fleet")
    periods = bodies["block"]["blocks"][0]["periods"]
    assert periods == [{"contractId": f"Q{n}", "volume": 1.4} for n in (1, 2, 3, 4)]


def test_a_bid_without_blocks_has_no_block_order(auction):
    assert order_bodies(ORDERS | {"blocks": []}, auction(), "DK1", "EUR", None)["block"] is None


def test_an_auction_covers_only_its_own_day(auction):
    assert covers(auction(), ORDERS)
    assert not covers(auction(contracts=[contract("H2", "05T23:00", "06T00:00")]), ORDERS)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"contracts": QUARTERS[:3]}, "no contracts for the 60 minutes"),
        ({"contracts": [{"areaCode": "SE3", "contracts": HOURLY}]}, "not in DK1"),
        ({"contracts": [{"id": "H1"}]}, "deliveryStart"),
        ({"portfolios": [{"name": "A"}, {"name": "B"}]}, "--portfolio"),
        ({"portfolios": [{"name": "A", "currency": "DKK"}]}, "trades in DKK"),
        ({"currencies": [{"currencyCode": "EUR", "minPrice": -600, "maxPrice": 4000}]}, "-600"),
    ],
)
def test_an_auction_that_does_not_fit_the_bid_is_refused(auction, fields, cause):
    with pytest.raises(FlexcastError, match=cause):
        order_bodies(ORDERS, auction(**fields), "DK1", "EUR", None)
