"""The backtest and a real project, given the same fleet and prices, do the same.

The project is run by its timetable, through its topics, its stream and the bodies of its flows.
Only Prefect's record of the tasks is left out, since that takes most of the time.
"""

import json
from dataclasses import asdict
from datetime import date

import numpy as np
import pytest

from flexcast.flows.steps.correcting import correct_prices
from flexcast.infra.loading.fleet_day import load_sent
from flexcast.infra.store import bids, purchases, settlements
from flexcast.models.backtest.loop import Loop, priced_span
from flexcast.models.backtest.metered_assets import MeteredAssets
from flexcast.models.backtest.setup import Backtest
from flexcast.models.calendar import ONE_DAY
from flexcast.models.market.auction import clear
from flexcast.models.market.plan import BidPlan
from flexcast.models.period_series import PeriodSeries
from flexcast.models.simulation import synthetic
from flexcast.models.simulation.fleets import mixed_fleet
from flexcast.models.trading.timetable import Step, occasions
from flexcast.models.weather import Weather
from tests.projects import send, stream
from tests.trading import CALENDAR, FLAT, rows

START = date(2024, 10, 22)
"""A week from here has a day of 25 hours."""
LOT_MW = 0.001


def small_fleet(period):
    """In the order of their names, as a project lists them, so that sums agree to the last bit."""
    fleet = {asset.asset_id: asset for asset in mixed_fleet(period)}
    return [fleet[name] for name in ("building-1", "load-1", "tower-1")]


def backtest_of(days, warmup_days, intraday):
    first, after = (CALENDAR.periods_of(START + n * ONE_DAY) for n in (-warmup_days - 30, days + 1))
    span = range(first.start, after.stop)
    outdoor_c = synthetic.period_temperature_c(CALENDAR, span)
    return Backtest(
        CALENDAR,
        PeriodSeries(span.start, synthetic.spot_per_mwh(CALENDAR, span)),
        START,
        days + 1,  # The last day is settled on the next.
        warmup_days,
        imbalance_per_mwh=PeriodSeries(span.start, synthetic.imbalance_per_mwh(CALENDAR, span)),
        weather=Weather.of_periods(CALENDAR, span.start, temperature_c=outdoor_c),
        lot_mw=LOT_MW,
        flat_price_per_mwh=FLAT,
        intraday=intraday,
    )


class Outside:
    """The assets, the weather service and the exchange."""

    def __init__(self, project, backtest):
        self.project, self.backtest = project, backtest
        self.assets, self.now = MeteredAssets(small_fleet, CALENDAR), backtest.periods.start
        self.filled = set()

    def begin(self, signals):
        """No project can bid before its first reading, so the first day's prices are given."""
        weather, first = self.backtest.temperature_c, CALENDAR.periods_of(self.backtest.first_day)
        samples = rows(CALENDAR, weather.periods, "temperature_c", weather.values)
        send(self.project, "weather", [row | {"time": row["start"]} for row in samples])
        spot = self.backtest.spot_per_mwh
        self.publish("prices", spot, range(spot.first, first.stop))
        for name, kw, shown in zip(self.assets.ids, self.assets.max_kw, signals, strict=True):
            send(self.project, "assets", [{"asset_id": name, "max_kw": kw, "contract": "tailored"}])
            prices = rows(CALENDAR, first, "price_per_mwh", shown[: len(first)], asset_id=name)
            send(self.project, "signals", prices)
        stream(self.project)

    def publish(self, topic, prices, periods):
        messages = rows(CALENDAR, periods, "price_per_mwh", prices.over(periods), zone="DK1")
        send(self.project, topic, messages)

    def hold_the_auction(self, day):
        periods, spot = CALENDAR.periods_of(day), self.backtest.spot_per_mwh
        with self.project.store.read() as connection:
            orders = BidPlan.from_bytes(bids.of_day(connection, day).plan).orders
        bought = clear(orders, spot.over(periods), CALENDAR)
        self.publish("prices", spot, periods)
        send(self.project, "trades", rows(CALENDAR, periods, "kwh", bought.kwh, block=bought.block))

    def fill(self, day, market):
        """Every intraday order, as in the backtest."""
        with self.project.store.read() as connection:
            bid = bids.of_day(connection, day, market)
        if bid and (name := f"{market}-{day}-{bid.version}") not in self.filled:
            self.filled.add(name)
            trades = [
                {"trade_id": f"{name}-{n}", "market": market, "start": curve["start"]}
                | {"minutes": 60, "kwh": 1000 * max((p["mw"] for p in curve["points"]), key=abs)}
                for n, curve in enumerate(json.loads(bid.orders)["curves"])
            ]
            send(self.project, "trades", trades)

    def live_until(self, moment):
        periods = range(self.now, CALENDAR.period_at(moment))
        for period in periods:
            with self.project.store.read() as connection:
                seen = range(period, CALENDAR.published_until(period))
                prices = load_sent(connection, CALENDAR, self.assets.ids, seen)
            for name, kwh in zip(self.assets.ids, self.assets.step(period, prices), strict=True):
                send(self.project, "readings", rows(CALENDAR, [period], "kwh", kwh, asset_id=name))
        self.publish("imbalance", self.backtest.imbalance_per_mwh, periods)
        self.now = periods.stop
        stream(self.project)


def run_live(project, backtest, loop, work):
    outside, span = Outside(project, backtest), backtest.periods
    outside.begin(loop.signals)
    begin, end = CALENDAR.start_of(span.start), CALENDAR.start_of(span.stop)
    for turn in occasions(project.settings.scheduled.values(), CALENDAR, begin, end):
        step, day = turn.duty.step, turn.day
        if CALENDAR.periods_of(day).start not in priced_span(backtest):
            continue
        if step == Step.CORRECT and not loop.outcomes[day].steered_assets:
            continue  # Nothing is to be corrected, and an hourly stream takes its time.
        if step == Step.SIGNAL:
            outside.hold_the_auction(day)
        outside.live_until(turn.due)
        if step == Step.CORRECT:
            correct_prices(project, turn.due)
        else:
            work[step].run(project, turn, turn.due)
        if step == Step.INTRADAY:
            outside.fill(day, turn.duty.market)


@pytest.mark.parametrize(
    ("days", "warmup_days", "intraday", "steers"),
    [
        (2, 2, "auctions", False),
        pytest.param(7, 16, "auctions", True, marks=pytest.mark.long, id="a steered week"),
        pytest.param(2, 2, "continuous", False, marks=pytest.mark.long),
    ],
)
def test_orders_signals_and_settlements_are_equal(
    new_project, with_prefect, monkeypatch, days, warmup_days, intraday, steers
):
    monkeypatch.setattr(with_prefect("flexcast.flows.daily"), "step", lambda function: function)
    backtest = backtest_of(days, warmup_days, intraday)
    loop = Loop(backtest, MeteredAssets(small_fleet, CALENDAR))
    for number in range(backtest.days + warmup_days):
        loop.run_day(backtest.first_day + number * ONE_DAY)
    project = new_project(market={"lot_mw": LOT_MW}, intraday={"mode": intraday})

    run_live(project, backtest, loop, with_prefect("flexcast.flows.scheduled_work").WORK)

    ids, first = [asset.asset_id for asset in small_fleet(ONE_DAY / 24)], backtest.periods.start
    with project.store.read() as connection:
        for day in (START + n * ONE_DAY for n in range(1 - warmup_days, days)):
            periods, totals = CALENDAR.periods_of(day), asdict(loop.totals[day])
            here = slice(periods.start - first, periods.stop - first)
            orders = json.loads(bids.of_day(connection, day).orders)
            assert orders == loop.outcomes[day].orders.to_json(CALENDAR), day
            sent = load_sent(connection, CALENDAR, ids, periods)
            np.testing.assert_array_equal(sent, loop.signals[:, here], f"{day}")
            position = purchases.of_day(connection, CALENDAR, day).kwh
            np.testing.assert_allclose(position, loop.bought_kwh[here], 0, 1e-6, err_msg=f"{day}")
            settled = asdict(settlements.versions(connection, day)[-1])
            assert {name: settled[name] for name in totals} == pytest.approx(totals), day
    assert loop.intraday_kwh.any()
    assert bool(loop.outcomes[START].steered_assets) is steers
