import json
import logging
import threading
from datetime import date, timedelta
from itertools import product

import msgspec
import pytest

from flexcast.infra.exchange.auction_client import AuctionClient
from flexcast.infra.exchange.auction_results import read_fills, read_prices
from flexcast.infra.exchange.auction_search import find_seat
from flexcast.infra.exchange.submission import has_route, submit, withdraw
from flexcast.infra.settings.exchange import ExchangeOptions
from flexcast.models.errors import FlexcastError, MissingDataError, UnavailableError
from flexcast.web.practice.practice_server import Mishap
from tests.practice_exchange import auction_id, live_orders, writes

DAY = date(2024, 4, 24)
HOURS = [{"start": f"2024-04-24T{hour}:00:00Z", "minutes": 60} for hour in (10, 11)]


def orders(mw, points=None, **blocks):
    """A curve of `mw` in two hours, and an exclusive group of blocks, each (price, MW, MW)."""
    points = points or [(-500.0, mw), (4000.0, mw)]
    curves = [hour | {"points": [{"price": p, "mw": v} for p, v in points]} for hour in HOURS]
    listed = [
        {"name": name, "price": price, "exclusive_group": "g"}
        | {"periods": [hour | {"mw": v} for hour, v in zip(HOURS, volumes, strict=True)]}
        for name, (price, *volumes) in blocks.items()
    ]
    return json.dumps({"day": str(DAY), "curves": curves, "blocks": listed})


FIRST = orders(3.2, early=(90.0, 1.0, 0.0), late=(90.0, 0.0, 1.0))
FIRST_LIVE = [[3.2, 3.2]], [("early", 90, [1, 0]), ("late", 90, [0, 1])]
SECOND, SECOND_LIVE = orders(2.0, even=(70.0, 0.5, 0.5)), ([[2, 2]], [("even", 70, [0.5, 0.5])])


@pytest.fixture
def project(new_project, exchange):
    return new_project(exchange=exchange.table)


def send(project, bid, market="day-ahead"):
    return submit(project, market, f"{DAY}-v1", bid)


def results(project, read=read_fills, *more, market="day-ahead"):
    with AuctionClient(project.settings.exchange) as client:
        return read(client, find_seat(client, project.settings, DAY, market), *more)


def traded(fills):
    return [(fill.start % 86_400 / 3600, fill.kwh, fill.block) for fill in fills if fill.kwh]


def test_a_bid_is_placed_once_however_often_it_is_submitted(project, exchange):
    assert auction_id(DAY) in send(project, FIRST)
    send(project, FIRST)
    assert live_orders(exchange, DAY) == FIRST_LIVE
    assert writes(exchange) == [("POST", "/curveorders"), ("POST", "/blockorders")]


def test_a_second_version_takes_the_place_of_the_first(project, exchange):
    send(project, FIRST)
    send(project, SECOND)
    assert live_orders(exchange, DAY) == SECOND_LIVE
    send(project, orders(2.0))
    assert live_orders(exchange, DAY) == ([[2, 2]], [])
    assert [method for method, _ in writes(exchange)] == ["POST"] * 2 + ["PATCH"] * 3


def test_withdrawn_orders_are_cancelled_and_a_new_bid_can_follow(project, exchange):
    send(project, FIRST)
    withdraw(project.settings, DAY, "day-ahead")
    assert live_orders(exchange, DAY) == ([], [])
    send(project, SECOND)
    assert live_orders(exchange, DAY) == SECOND_LIVE


@pytest.mark.parametrize(("number", "mishap"), [*product(range(1, 8), ["fail", "lose-reply"])])
def test_a_mishap_at_any_request_leaves_exactly_the_bid(project, exchange, number, mishap):
    for bid, expected in ((FIRST, FIRST_LIVE), (SECOND, SECOND_LIVE)):
        exchange.mishaps = {len(exchange.requests) + number: Mishap(mishap)}
        try:
            send(project, bid)
        except UnavailableError:
            send(project, bid)
        assert len(exchange.requests) >= max(exchange.mishaps)
        assert live_orders(exchange, DAY) == expected
    assert len(writes(exchange)) == 4 + 2 * (mishap == "fail" and number in (5, 6))


@pytest.mark.parametrize("path", ["/curveorders", "/blockorders"])
def test_an_order_that_arrives_after_its_repeat_is_not_doubled(project, exchange, path):
    answer, delayed = exchange.answer, []

    def overtaken(method, target, *rest):
        if (method, target) != ("POST", f"/api/v1{path}"):
            return answer(method, target, *rest)
        if not delayed:
            delayed.append((method, target, *rest))
            return 504, {}
        answer(*delayed[0])
        return answer(method, target, *rest)

    exchange.answer = overtaken
    send(project, FIRST)
    assert live_orders(exchange, DAY) == FIRST_LIVE


def test_a_request_that_timed_out_is_given_time_to_land(new_project, exchange, monkeypatch):
    project = new_project(exchange=exchange.table | {"timeout_seconds": 1.0})
    exchange.mishaps, exchange.client_timeout_seconds = {6: Mishap.ANSWER_LATE}, 60
    answer, landed = exchange.answer, threading.Event()

    def noting(method, target, *rest):
        reply = answer(method, target, *rest)
        if target.endswith("/blockorders"):
            landed.set()
        return reply

    def wait(_):
        exchange.stopping.set()
        landed.wait(10)

    exchange.answer = noting
    monkeypatch.setattr("flexcast.infra.exchange.placing.sleep", wait)
    send(project, FIRST)
    assert (live_orders(exchange, DAY), len(writes(exchange))) == (FIRST_LIVE, 2)


def test_an_exchange_that_stays_down_is_given_up_on(project, exchange):
    exchange.mishaps = dict.fromkeys(range(4, 99), Mishap.FAIL)
    with pytest.raises(UnavailableError, match="503"):
        send(project, FIRST)
    assert exchange.waits == [5] * 4


def test_an_expired_token_is_renewed(project, exchange):
    with AuctionClient(project.settings.exchange) as client:
        client.auction(auction_id(DAY))
        exchange.now += timedelta(hours=2)
        assert client.auction(auction_id(DAY)).state == "ResultsPublished"
    assert exchange.requests.count(("POST", "/connect/token")) == 2


def test_a_wrong_password_is_named_but_never_shown(project, exchange, monkeypatch, caplog):
    monkeypatch.setenv("FLEXCAST_EXCHANGE_PASSWORD", "a-wrong-one")
    with caplog.at_level(logging.DEBUG), pytest.raises(FlexcastError, match="PASSWORD") as caught:
        send(project, FIRST)
    assert "a-wrong-one" not in caplog.text + str(caught.value)
    assert len(exchange.requests) == 1


def test_nothing_is_sent_of_a_bid_that_breaks_a_limit(project, exchange):
    exchange.house.conduct.most_mw = 3
    with pytest.raises(FlexcastError, match="limited to between -3 and 3 MW"):
        send(project, FIRST)
    with pytest.raises(FlexcastError, match=r"steps of 0\.1"):
        send(project, orders(2.0, odd=(90.0, 0.05, 1.0)))
    assert not writes(exchange)


def test_the_exchanges_own_reason_for_a_refusal_is_shown(project, exchange):
    with pytest.raises(FlexcastError, match="at most 24 blocks"):
        send(project, orders(1.0, **{f"b{n}": (90.0, 1.0, 1.0) for n in range(25)}))
    assert len(writes(exchange)) == 3


def test_after_the_gate_only_the_bid_that_is_live_passes(project, exchange):
    send(project, FIRST)
    exchange.now += timedelta(hours=1)
    send(project, FIRST)
    with pytest.raises(FlexcastError, match="not open for orders"):
        send(project, SECOND)
    assert len(writes(exchange)) == 2


def test_an_order_that_a_person_placed_is_neither_changed_nor_doubled(project, exchange):
    points = [{"price": price, "volume": 7} for price in (-500, 4000)]
    curves = [{"contractId": f"{auction_id(DAY)}-01", "curvePoints": points}]
    body = {"auctionId": auction_id(DAY), "portfolio": "Practice", "areaCode": "DK1"}
    exchange.house.place("curves", json.dumps(body | {"curves": curves}).encode())
    with pytest.raises(FlexcastError, match="which flexcast did not place"):
        send(project, FIRST)
    withdraw(project.settings, DAY, "day-ahead")
    assert live_orders(exchange, DAY) == ([[7]], [])


def test_a_reply_that_is_no_list_of_orders_is_not_taken_for_an_empty_one(project, exchange):
    exchange.house.orders = lambda _: {"message": "maintenance"}
    with pytest.raises(UnavailableError, match="no list of orders"):
        send(project, FIRST)
    assert not writes(exchange)


def test_periods_of_no_volume_can_be_left_out_of_blocks(new_project, exchange):
    send(new_project(exchange=exchange.table | {"omit_zero_volumes": True}), FIRST)
    assert live_orders(exchange, DAY)[1] == [("early", 90, [1]), ("late", 90, [1])]


@pytest.mark.parametrize("market", ["ida1", "ida2", "ida3"])
def test_an_intraday_order_goes_to_its_own_auction_in_quarters(project, exchange, market):
    send(project, orders(0, [(-500, 0), (60, 0), (60.01, -0.4), (4000, -0.4)]), market)
    exchange.now += timedelta(days=1)
    exchange.price = lambda _, start, __: 80 if start % 3600 else 40

    fills = results(project, market=market)

    quarters = [10.25, 10.5, 10.75, 11.25, 11.5, 11.75]
    assert traded(fills) == [(hour, -100, None) for hour in quarters]
    assert len(fills) == (48 if market == "ida3" else 96)
    assert live_orders(exchange, DAY) == ([], [])


def test_continuous_trading_goes_to_the_hook(new_project, exchange):
    assert not has_route(new_project(exchange=exchange.table).settings, "continuous")
    project = new_project(exchange=exchange.table, operations={"submit_command": "echo taken"})
    assert (send(project, FIRST, "continuous"), exchange.requests) == ("taken", [])


def test_results_are_the_curve_the_best_block_and_the_prices(project, exchange):
    send(project, FIRST)
    exchange.price = lambda _, start, __: 30.0 if start % 86_400 == 11 * 3600 else 60.0
    exchange.now += timedelta(hours=1, minutes=54)
    with pytest.raises(MissingDataError, match="no results yet"):
        results(project)
    exchange.now += timedelta(minutes=1)

    fills, prices = results(project), results(project, read_prices, "DK1")

    assert traded(fills) == [(10, 3200, None), (11, 3200, None), (11, 1000, "late")]
    assert [fill.trade_id for fill in results(project)] == [fill.trade_id for fill in fills]
    assert len({fill.trade_id for fill in fills}) == 25
    assert prices.price_per_mwh.tolist() == [60] * 13 + [30] + [60] * 10


def rewritten(exchange, name, change):
    """Lets the exchange's published reply differ from the practice exchange's usual one."""
    usual = getattr(exchange.house, name)
    setattr(exchange.house, name, lambda auction: change(msgspec.to_builtins(usual(auction))))
    exchange.now += timedelta(hours=2)


def replaced(old, new):
    return lambda reply: json.loads(json.dumps(reply).replace(old, new))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (replaced("Final", "PreliminaryResults"), "not final yet"),
        (lambda _: [], "does not list the curve's trades yet"),
        (replaced("EUR", "DKK"), "trades in DKK"),
    ],
)
def test_trades_that_cannot_be_relied_on_are_not_taken(project, exchange, change, cause):
    send(project, FIRST)
    rewritten(exchange, "trades", change)
    with pytest.raises(FlexcastError, match=cause):
        results(project)


def test_another_portfolios_trades_are_left_out(project, exchange):
    send(project, orders(3.2))
    rewritten(exchange, "trades", lambda ours: ours + replaced("Practice", "Wind")(ours))
    assert traded(results(project)) == [(10, 3200, None), (11, 3200, None)]


def test_prices_may_come_as_a_list_but_must_be_final(project, exchange):
    rewritten(exchange, "prices", lambda reply: [reply])
    assert len(results(project, read_prices, "DK1").start) == 24
    rewritten(exchange, "prices", replaced("Final", "InitialPrice"))
    with pytest.raises(MissingDataError, match="no final EUR price yet for 24"):
        results(project, read_prices, "DK1")


def test_a_cancelled_auction_traded_nothing(project, exchange):
    send(project, FIRST)
    rewritten(exchange, "auction", replaced("ResultsPublished", "Cancelled"))
    assert [fill.kwh for fill in results(project)] == [0] * 24


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"url": "http://127.0.0.1:1"}, "together"),
        ({"url": "http://example.invalid", "sign_in_url": "http://127.0.0.1:1"}, "https"),
        ({"omit_zero_volumes": True}, "url is not set"),
        ({"timeout_seconds": 0}, "above 0"),
    ],
)
def test_an_unusable_setting_is_refused(options, cause):
    with pytest.raises(ValueError, match=cause):
        ExchangeOptions(**options)
