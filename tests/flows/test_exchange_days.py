"""Three days on the practice exchange with no person and no file, though every request goes wrong.

On the first day flexcast is killed before the exchange sees a request, on the second after the
exchange has done it, and on the third the reply is lost. The second day's blocks are rejected.
"""

import json
import multiprocessing
import os
from collections import Counter, defaultdict
from datetime import datetime, timedelta

import msgspec
import numpy as np
import pytest

from flexcast.actions.feed_tokens import create_tokens
from flexcast.flows.upkeep import Upkeep
from flexcast.infra.loading.day_book import load_book
from flexcast.infra.store import alerts, bids, settlements, trades
from flexcast.models.calendar import ONE_DAY
from flexcast.models.errors import UnavailableError
from flexcast.models.simulation import synthetic
from flexcast.models.trading.timetable import Step, occasions
from flexcast.web.practice.given_prices import simulated
from flexcast.web.practice.practice_server import Mishap
from tests.feed import bearer, feed_client
from tests.infra.sources.test_fetching import energinet_answer
from tests.practice_exchange import auction_id, traded_kwh
from tests.projects import send, stream
from tests.trading import CALENDAR, DAY, FLAT, MAX_KW, rows, send_history, sent

pytestmark = pytest.mark.long

DAYS = [DAY + n * ONE_DAY for n in range(3)]
ACCIDENTS = dict(zip(DAYS, ("killed before", "killed after", "reply lost"), strict=True))
AUCTIONS = ("day-ahead", "ida1", "ida2", "ida3")
WITH_THE_EXCHANGE = (Step.BID, Step.INTRADAY, Step.RESULTS)
LOADED_ON_FIRST_USE = ("flexcast.infra.store.database", "alembic.command", "holidays", "httpcore")


class Accidents:
    """Runs a duty in a process of its own, and spoils each of its requests the first time."""

    def __init__(self, exchange, project, work):
        self._project, self._work, self._answer = project, work, exchange.answer
        self._processes = multiprocessing.get_context("forkserver")
        self._processes.set_forkserver_preload([work.__name__, *LOADED_ON_FIRST_USE])
        self.spoiled = defaultdict(set)
        exchange.mishap, exchange.answer = self._before, self._after

    def attempt(self, turn, now):
        self._turn, self._asked, self._kills_after = turn, Counter(), False
        ours, theirs = self._processes.Pipe(duplex=False)
        arguments = self._project.directory, turn, now, dict(os.environ), theirs
        self._process = self._processes.Process(target=self._work.attempt, args=arguments)
        self._process.start()
        self._process.join()
        if self._process.exitcode == -9:
            raise UnavailableError("killed")
        assert self._process.exitcode == 0
        if error := ours.recv():
            raise error

    def _before(self, method, path):
        self._asked[method, path] += 1
        request = method, path, min(self._asked[method, path], 2)
        spoiled = self.spoiled[self._turn.day, self._turn.duty.name]
        if request in spoiled:
            return None
        spoiled.add(request)
        match ACCIDENTS[self._turn.day]:
            case "killed before":
                self._process.kill()
                return Mishap.FAIL
            case "killed after":
                self._kills_after = True
        return Mishap.LOSE_REPLY

    def _after(self, *request):
        reply = self._answer(*request)
        if self._kills_after:
            self._process.kill()
        return reply


class Controllers:
    """Each hour, every asset fetches its prices, answers the present one, and posts its reading."""

    def __init__(self, feed, tokens, first_period):
        self._feed, self._tokens, self.period = feed, tokens, first_period
        self.shown, self.used_kwh = defaultdict(dict), defaultdict(float)
        self._fetch()

    def finish_hour(self):
        start = CALENDAR.start_of(self.period)
        for name, max_kw in MAX_KW.items():
            swing = self.shown[name].get(self.period, FLAT) - FLAT
            share = 0.5 + 0.1 * np.sin(self.period % 24 / 24 * 2 * np.pi + 0.5)
            kwh = round(max_kw * (share - 0.25 * np.tanh(swing / 50) * (name != "office")), 3)
            reading = {"asset_id": name, "start": start.isoformat(), "minutes": 60, "kwh": kwh}
            self._request("POST", name, "readings", json=reading)
            self.used_kwh[CALENDAR.day_of(self.period)] += kwh
        self.period += 1
        self._fetch()

    def _fetch(self):
        for name in MAX_KW:
            for price in self._request("GET", name, "prices").json():
                if datetime.fromisoformat(price["start"]) == CALENDAR.start_of(self.period):
                    self.shown[name][self.period] = 1000 * price["value"]

    def _request(self, method, name, what, **more):
        headers = bearer(self._tokens[name])
        reply = self._feed.request(method, f"/v1/assets/{name}/{what}", headers=headers, **more)
        return reply.raise_for_status()


def as_offered(orders, prices_per_mwh):
    """What flexcast's own form of the orders offers in each hour: (curves' MW, blocks)."""
    curves = {
        curve["start"][:13]: volumes_at(
            prices_per_mwh, [(p["price"], p["mw"]) for p in curve["points"]]
        )
        for curve in orders["curves"]
    }
    blocks = [(b["name"], b["price"], [p["mw"] for p in b["periods"]]) for b in orders["blocks"]]
    return curves, blocks


def as_held(house, auction, prices_per_mwh):
    """The same, from the exchange's books. It must have each order once, and never changed."""
    held, (area,) = (
        msgspec.to_builtins(one)
        for one in (house.orders(auction), house.auction(auction)["contracts"])
    )
    hours = {contract["id"]: contract["deliveryStart"][:13] for contract in area["contracts"]}
    assert {len(orders) for orders in held.values()} <= {0, 1}
    assert {order["version"] for orders in held.values() for order in orders} <= {1}
    curves = {}
    for curve in (curve for order in held["curveOrders"] for curve in order["curves"]):
        mw = volumes_at(prices_per_mwh, [(p["price"], p["volume"]) for p in curve["curvePoints"]])
        assert curves.setdefault(hours[curve["contractId"]], mw) == mw
    listed = (block for order in held["blockLists"] for block in order["blocks"])
    return curves, [(b["name"], b["price"], [p["volume"] for p in b["periods"]]) for b in listed]


def volumes_at(prices_per_mwh, points):
    return np.interp(prices_per_mwh, *zip(*points, strict=True)).round(6).tolist()


@pytest.fixture
def project(new_project, exchange, service):
    service.answer, exchange.price = energinet_answer, simulated(CALENDAR)
    fetch = service.urls | {"imbalance": "energinet"}
    project = new_project(exchange=exchange.table, intraday={"mode": "auctions"}, fetch=fetch)
    eve = CALENDAR.periods_of(DAY - ONE_DAY)
    prices = synthetic.spot_per_mwh(CALENDAR, eve)
    send(project, "prices", rows(CALENDAR, eve, "price_per_mwh", prices, zone="DK1"))
    send_history(project, DAY - ONE_DAY)
    exchange.now = CALENDAR.start_of(eve.start)
    return project


def trade(project, exchange, controllers, accidents, with_prefect):
    work = with_prefect("flexcast.flows.scheduled_work").WORK
    take_turns = with_prefect("flexcast.cli.demo.quick_schedule").take_turns
    upkeep = Upkeep(project, lambda: exchange.now, fallback=False)

    def attempt(turn, now):
        while controllers.period < CALENDAR.period_at(now):
            exchange.now = CALENDAR.start_of(controllers.period + 1)
            controllers.finish_hour()
        exchange.now = now
        exchange.house.conduct.rejects_blocks = CALENDAR.day_at(now) + ONE_DAY == DAYS[1]
        stream(project)
        if turn.duty.step in WITH_THE_EXCHANGE:
            accidents.attempt(turn, now)
        elif turn.duty.step is Step.CORRECT:
            upkeep()
        else:
            work[turn.duty.step].run(project, turn, now)

    end = CALENDAR.start_of(CALENDAR.periods_of(DAYS[-1]).stop) + timedelta(hours=8)
    turns = occasions(project.settings.scheduled.values(), CALENDAR, exchange.now, end)
    take_turns([turn for turn in turns if turn.day in DAYS], attempt)


def test_the_exchange_ends_with_the_intended_orders_and_the_ledger_with_its_trades(
    project, exchange, with_prefect, monkeypatch
):
    monkeypatch.setattr(with_prefect("flexcast.flows.daily"), "step", lambda function: function)
    accidents = Accidents(exchange, project, with_prefect("tests.killable_work"))
    tokens = dict(zip(MAX_KW, create_tokens(project, list(MAX_KW), exchange.now), strict=True))
    with feed_client(project, lambda: exchange.now) as feed:
        controllers = Controllers(feed, tokens, CALENDAR.period_at(exchange.now))
        trade(project, exchange, controllers, accidents, with_prefect)

    probes = np.arange(-500, 4001, 0.5) + 0.003
    with project.store.read() as connection:
        assert alerts.standing(connection, int(exchange.now.timestamp())) == []
        for day in DAYS:
            periods, bought = CALENDAR.periods_of(day), np.zeros(24)
            ledger = trades.load(connection, CALENDAR, periods)
            for market in AUCTIONS:
                made = [json.loads(bid.orders) for bid in bids.versions(connection, day, market)]
                (intended,) = made or [{"curves": [], "blocks": []}]
                held = as_held(exchange.house, auction_id(day, market), probes)
                assert held == as_offered(intended, probes), (day, market)
                kwh = (
                    ledger.kwh
                    if market == "day-ahead"
                    else ledger.intraday_kwh.get(market, 0 * bought)
                )
                assert kwh == pytest.approx(traded_kwh(exchange, day, market)), (day, market)
                bought += kwh
            book, settled = (
                load_book(connection, project.settings, day),
                settlements.versions(connection, day)[-1],
            )
            assert (book.doubts, book.position.assumed_kwh.any()) == ((), False)
            assert settled.bought_kwh == pytest.approx(bought.sum())
            assert settled.used_kwh == pytest.approx(controllers.used_kwh[day])
            assert settled.imbalance_cost is not None
    for day in DAYS:
        shown = [controllers.shown["pump"][period] for period in CALENDAR.periods_of(day)]
        assert shown == pytest.approx(sent(project, "pump", day))
        written = {path for method, path, _ in accidents.spoiled[day, "bid"] if method == "POST"}
        assert written == {"/connect/token", "/api/v1/curveorders", "/api/v1/blockorders"}
    assert sum(traded_kwh(exchange, DAYS[1], "ida1")) > 0
    print(f"{sum(map(len, accidents.spoiled.values()))} requests were spoiled")
