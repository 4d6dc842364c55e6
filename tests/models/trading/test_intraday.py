from datetime import UTC, datetime
from itertools import pairwise

import numpy as np
import pytest

from flexcast.models.fleet.renewal import Expectation
from flexcast.models.market.intraday_policy import IntradayPolicy
from flexcast.models.market.rules import MarketRules
from flexcast.models.trading.intraday import opening_of, plan_intraday
from tests.learned_fleets import DAY, HOURLY
from tests.market_fleets import FINE, fleet_of

EVE = datetime(2024, 2, 13, 13, 30, tzinfo=UTC)
MORNING = datetime(2024, 2, 14, 7, 2, tzinfo=UTC)
"""08:02 on the market's clock."""


def orders_for(gap_kwh, market="ida1", now=EVE, rules=FINE, spot=60.0, **settings):
    policy, ones = IntradayPolicy(**settings), np.ones(24)
    expected = Expectation(1500 * ones, 0 * ones, 100 * ones)
    opening = opening_of(HOURLY, DAY, market, now, policy)
    bought_kwh = expected.kwh - gap_kwh
    return plan_intraday(fleet_of(), opening, expected, bought_kwh, spot * ones, rules, policy)


@pytest.mark.parametrize("side", [1, -1])
def test_an_open_position_is_closed_up_to_where_it_is_60_percent_likely_to_be_open(side):
    orders = orders_for(side * 500)
    assert orders.mw == pytest.approx(side * (0.5 - 0.1 * np.log(1 / 0.8)), abs=0.001)
    assert (side * (orders.limit_per_mwh - 60) > 2).all()
    assert (side * (orders.limit_per_mwh - 60) < 10).all()


@pytest.mark.parametrize(
    ("gap_kwh", "changes"),
    [
        (20, {}),
        (500, {"fee_per_mwh": 10}),
        (500, {"spot": np.nan}),
        (40, {"rules": MarketRules(lot_mw=0.1)}),
    ],
)
def test_nothing_is_traded_that_is_not_worth_its_fee(gap_kwh, changes):
    assert not orders_for(gap_kwh, **changes).mw.any()


def test_an_auction_takes_less_when_a_later_market_is_scheduled():
    assert 0 < orders_for(500, mode="continuous").mw[0] < orders_for(500).mw[0]
    last_for_the_morning = orders_for(500, "ida2", mode="auctions").mw
    assert last_for_the_morning[11] > last_for_the_morning[12]


@pytest.mark.parametrize(
    ("market", "mode", "hours"),
    [
        ("ida1", "off", []),
        ("ida3", "off", range(12, 24)),
        ("continuous", "off", range(10, 24)),
        ("continuous", "continuous", [10]),
    ],
)
def test_only_periods_whose_gate_is_open_are_traded(market, mode, hours):
    assert np.flatnonzero(orders_for(500, market, MORNING, mode=mode).mw).tolist() == list(hours)


def test_the_operators_limit_holds():
    assert orders_for(-500, max_order_mw=0.25).mw == pytest.approx(-0.25)


@pytest.mark.parametrize("spot", [-500.0, 60.0, 4000.0])
@pytest.mark.parametrize("gap_kwh", [500, -500])
def test_each_order_is_a_falling_curve_from_the_floor_to_the_cap(gap_kwh, spot):
    orders = orders_for(gap_kwh, spot=spot)
    points = orders.to_json(HOURLY)["curves"][0]["points"]
    assert (points[0]["price"], points[-1]["price"]) == (-500, 4000)
    assert all(a["price"] < b["price"] and a["mw"] >= b["mw"] for a, b in pairwise(points))
    assert {"price": orders.limit_per_mwh[0], "mw": orders.mw[0]} in points
    assert points[-1 if gap_kwh > 0 else 0]["mw"] == 0
