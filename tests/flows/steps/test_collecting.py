import json
from datetime import timedelta

import msgspec
import numpy as np
import pytest

from flexcast.flows.steps.bidding import stored_bid
from flexcast.flows.steps.collecting import collect_results
from flexcast.infra.store import series, trades
from flexcast.models.errors import MissingDataError, UnavailableError
from flexcast.models.simulation import synthetic
from flexcast.web.practice.practice_server import Mishap
from tests.practice_exchange import traded_kwh
from tests.projects import stream
from tests.trading import CALENDAR, DAY, EVE, PERIODS, alert_kinds, bid, signal

SPOT = synthetic.spot_per_mwh(CALENDAR, PERIODS).round(2)
LATER = EVE + timedelta(hours=2)


@pytest.fixture
def project(new_fleet, exchange):
    exchange.price = lambda _, start, __: SPOT[start // 3600 - PERIODS.start]
    return new_fleet(exchange=exchange.table)


def collected(project, exchange):
    exchange.now = LATER
    collect_results(project, DAY, "day-ahead")
    stream(project)
    with project.store.read() as connection:
        return trades.load(connection, CALENDAR, PERIODS)


def test_the_fleet_is_steered_to_the_exchanges_trades_and_not_before_they_come(project, exchange):
    bid(project)
    with pytest.raises(MissingDataError, match="no results yet"):
        collect_results(project, DAY, "day-ahead")
    with pytest.raises(MissingDataError, match="results for 2024-04-24 have not come"):
        signal(project, now=LATER)

    collected(project, exchange)
    ledger = collected(project, exchange)

    assert ledger.kwh.sum() > 0
    assert ledger.kwh == pytest.approx(traded_kwh(exchange, DAY))
    with project.store.read() as connection:
        assert series.load(connection, CALENDAR, "prices", PERIODS).tolist() == SPOT.tolist()
    assert "assumed" not in signal(project, now=LATER).summary


def test_a_bid_whose_replies_were_all_lost_is_found_in_the_auction(project, exchange):
    usual = exchange.mishap

    def silent_once_written(method, path):
        usual(method, path)
        has_written = ("POST", "/curveorders") in exchange.requests[:-1]
        return Mishap.LOSE_REPLY if has_written else None

    exchange.mishap = silent_once_written
    with pytest.raises(UnavailableError, match="may be live"):
        bid(project)
    assert alert_kinds(project) == ["submit-failed"]
    exchange.mishap = usual

    assert collected(project, exchange).kwh == pytest.approx(traded_kwh(exchange, DAY))
    assert (stored_bid(project, DAY).state, alert_kinds(project)) == ("submitted", [])


def test_a_trade_that_the_exchange_takes_back_leaves_the_ledger(project, exchange):
    bid(project)
    before = collected(project, exchange).kwh
    usual = exchange.house.trades

    def corrected(auction):
        orders = msgspec.to_builtins(usual(auction))
        return [order | {"trades": order["trades"][1:]} for order in orders]

    exchange.house.trades = corrected
    after = collected(project, exchange).kwh
    assert (before[0] > 0, after[0]) == (True, 0)
    assert after == pytest.approx(traded_kwh(exchange, DAY))


def test_a_missed_gate_is_not_taken_for_a_purchase_of_nothing(project, exchange):
    assert np.isnan(collected(project, exchange).kwh).all()
    with pytest.raises(MissingDataError, match="no bid"):
        signal(project, now=LATER)


def test_a_rejected_block_leaves_only_the_curve_in_the_ledger(project, exchange):
    orders = json.loads(bid(project).orders)
    exchange.house.conduct.rejects_blocks = True
    curve_kwh = [1000 * curve["points"][0]["mw"] for curve in orders["curves"]]
    assert orders["blocks"]
    assert collected(project, exchange).kwh == pytest.approx(curve_kwh)
