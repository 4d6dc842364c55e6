import json

import pytest

from flexcast.infra.exchange.auction_file import read_auction
from flexcast.infra.exchange.auction_forms import CurrencyLimits
from flexcast.infra.exchange.order_bodies import covers, from_floor_to_cap, offer_of
from flexcast.infra.exchange.order_limits import check_offer
from flexcast.infra.exchange.seat import take_seat
from flexcast.infra.settings.exchange import ExchangeOptions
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


def bodies_of(orders, auction, zone="DK1", **options):
    seat = take_seat(auction, zone, "EUR", ExchangeOptions(**options))
    offer = offer_of(orders, seat, orders["day"])
    check_offer(offer, seat)
    return {part: offer.new_order(f"{part}s", seat) for part in ("curve", "block")}


def with_points(*points):
    return ORDERS | {"curves": [HOUR | {"points": [{"price": p, "mw": mw} for p, mw in points]}]}


def fleet_in(code, **limits):
    return [{"name": "Fleet", "currency": None, "areas": [{"code": code, **limits}]}]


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
    assert bodies_of(ORDERS, auction()) == {
        "curve": head | {"curves": [{"contractId": "H1", "curvePoints": points}]},
        "block": head | {"blocks": [block]},
    }


def test_an_hour_is_bid_as_the_same_power_in_each_quarter(auction):
    bodies = bodies_of(ORDERS, auction(contracts=QUARTERS), portfolio="Fleet")
    periods = bodies["block"]["blocks"][0]["periods"]
    assert periods == [{"contractId": f"Q{n}", "volume": 1.4} for n in (1, 2, 3, 4)]


def test_a_portfolio_that_trades_quarters_is_given_no_hourly_contract(auction):
    bodies = bodies_of(ORDERS, auction(portfolios=fleet_in("DK1", auctionTradingResolution=900)))
    assert [curve["contractId"] for curve in bodies["curve"]["curves"]] == ["Q1", "Q2", "Q3", "Q4"]


@pytest.mark.parametrize("by_area", [True, False])
def test_germany_trades_in_the_area_of_the_portfolios_grid_operator(auction, by_area):
    areas = [{"areaCode": code, "contracts": HOURLY} for code in ("FR", "AMP", "TTG", "50Hz")]
    german = auction(contracts=areas if by_area else HOURLY, portfolios=fleet_in("50Hz"))
    assert bodies_of(ORDERS, german, "DE-LU")["curve"]["areaCode"] == "50Hz"


def test_a_german_portfolio_with_several_areas_must_name_one(auction):
    german = auction(contracts=[{"areaCode": code, "contracts": HOURLY} for code in ("AMP", "TTG")])
    with pytest.raises(FlexcastError, match=r"name the area.*'AMP', 'TTG'"):
        bodies_of(ORDERS, german, "DE-LU")
    assert bodies_of(ORDERS, german, "DE-LU", area="ttg")["curve"]["areaCode"] == "TTG"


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
        ({"currencies": [{"currencyCode": "GBP", "minPrice": -500, "maxPrice": 4000}]}, "GBP"),
        ({"state": "Closed"}, "not open for orders"),
        ({"availableOrderTypes": [{"name": "Curve"}]}, "takes no blocks"),
        ({"portfolios": [{"name": "A", "permission": "READ"}]}, "may not place orders"),
        ({"portfolios": fleet_in("DK1", curveMaxVolumeLimit=3)}, "3.2 MW.*between 0 and 3 MW"),
        ({"portfolios": fleet_in("DK2")}, "name the portfolio"),
    ],
)
def test_an_auction_that_does_not_fit_the_bid_is_refused(auction, fields, cause):
    with pytest.raises(FlexcastError, match=cause):
        bodies_of(ORDERS, auction(**fields))


@pytest.mark.parametrize(
    ("orders", "cause"),
    [
        (with_points((-500, 3.25), (4000, 3.2)), "3.25 MW, and volumes go in steps of 0.1"),
        (with_points((-500, 3), (50.005, 3), (4000, 3)), "prices go in steps of 0.01"),
        (with_points((-500, 3), (4000, 3.1)), "buys more at a higher price"),
        (with_points((-500, 3)), "1 points"),
        (ORDERS | {"blocks": [ORDERS["blocks"][0] | {"price": 4000.01}]}, "'b1' has the price"),
    ],
)
def test_a_bid_that_breaks_the_published_rules_is_refused(auction, orders, cause):
    with pytest.raises(FlexcastError, match=cause):
        bodies_of(orders, auction())


@pytest.mark.parametrize(
    ("given", "limits", "expected"),
    [
        ([(-500, 2), (4000, 2)], (-600, 5000), [(-600, 2), (5000, 2)]),
        ([(-500, 2), (4000, 2)], (-150, 1500), [(-150, 2), (1500, 2)]),
        ([(-500, 2), (4000, 0)], (-500, 4000), [(-500, 2), (4000, 0)]),
        ([(-500, 2), (4000, 0)], (-600, 4000), [(-600, 2), (-500, 2), (4000, 0)]),
        ([(-500, 2), (4000, 0)], (-500, 3000), [(-500, 2), (4000, 0)]),
        (
            [(-500, 2), (80, 2), (80.01, 0), (4000, 0)],
            (-9999, 9999),
            [(-9999, 2), (80, 2), (80.01, 0), (9999, 0)],
        ),
    ],
)
def test_only_a_curves_level_ends_move_to_the_auctions_limits(auction, given, limits, expected):
    offer = offer_of(with_points(*given), take_seat(auction(), "DK1", "EUR", ExchangeOptions()), "")
    (curve,) = from_floor_to_cap(offer, CurrencyLimits("EUR", *limits)).curves
    assert [(point.price, point.volume) for point in curve.curve_points] == expected
