"""Run a backtest's fleet through a real project's topics, stream and flows, by the timetable.

Prefect wants a process of its own: `python -m tests.live_replay DIR DAYS WARMUP_DAYS`.
"""

import pickle
import sys
from datetime import date
from pathlib import Path

from flexcast.flows.prefect_api import prefect_api
from flexcast.flows.steps.correcting import correct_prices
from flexcast.infra.loading.fleet_day import load_sent
from flexcast.infra.project import Project
from flexcast.models.backtest.loop import Loop, priced_span
from flexcast.models.backtest.metered_assets import MeteredAssets
from flexcast.models.backtest.setup import Backtest
from flexcast.models.calendar import ONE_DAY
from flexcast.models.period_series import PeriodSeries
from flexcast.models.simulation import synthetic
from flexcast.models.simulation.fleets import mixed_fleet
from flexcast.models.trading.timetable import Step, occasions
from flexcast.models.weather import Weather
from tests.projects import send, stream
from tests.trading import CALENDAR, FLAT, TABLE, rows

START = date(2024, 10, 22)
"""A week from here has a day of 25 hours."""
LOT_MW = 0.001
SETTINGS = TABLE | {"market": {"lot_mw": LOT_MW}}
BACKTEST_FILE = "backtest.pickle"


def small_fleet(period):
    """In the order of their names, as a project lists them, so that sums agree to the last bit."""
    fleet = {asset.asset_id: asset for asset in mixed_fleet(period)}
    return [fleet[name] for name in ("building-1", "load-1", "tower-1")]


def backtest_of(days, warmup_days):
    first, after = (CALENDAR.periods_of(START + n * ONE_DAY) for n in (-warmup_days - 30, days))
    span = range(first.start, after.stop)
    outdoor_c = synthetic.period_temperature_c(CALENDAR, span)
    return Backtest(
        CALENDAR,
        PeriodSeries(span.start, synthetic.spot_per_mwh(CALENDAR, span)),
        START,
        days,
        warmup_days,
        imbalance_per_mwh=PeriodSeries(span.start, synthetic.imbalance_per_mwh(CALENDAR, span)),
        weather=Weather.of_periods(CALENDAR, span.start, temperature_c=outdoor_c),
        lot_mw=LOT_MW,
        flat_price_per_mwh=FLAT,
    )


class Outside:
    """The assets, the weather service and the exchange, which meet flexcast only on the topics."""

    def __init__(self, project, backtest):
        self.project, self.backtest = project, backtest
        self.assets, self.now = MeteredAssets(small_fleet, CALENDAR), backtest.periods.start

    def begin(self, first_signals):
        """No project can bid before its first reading, so the first day's prices are given."""
        fleet, weather = self.assets, self.backtest.temperature_c
        ratings = zip(fleet.ids, fleet.max_kw.tolist(), strict=True)
        send(self.project, "assets", [{"asset_id": name, "max_kw": kw} for name, kw in ratings])
        samples = rows(CALENDAR, weather.periods, "temperature_c", weather.values)
        send(self.project, "weather", [row | {"time": row["start"]} for row in samples])
        first = CALENDAR.periods_of(self.backtest.first_day)
        self.publish("prices", range(self.backtest.spot_per_mwh.first, first.stop))
        for name, prices in zip(fleet.ids, first_signals[:, : len(first)], strict=True):
            send(
                self.project,
                "signals",
                rows(CALENDAR, first, "price_per_mwh", prices, asset_id=name),
            )
        stream(self.project)

    def publish(self, topic, periods):
        series = {
            "prices": self.backtest.spot_per_mwh,
            "imbalance": self.backtest.imbalance_per_mwh,
        }
        prices = series[topic].over(periods)
        send(self.project, topic, rows(CALENDAR, periods, "price_per_mwh", prices, zone="DK1"))

    def live_until(self, moment):
        periods = range(self.now, CALENDAR.period_at(moment))
        for period in periods:
            with self.project.store.read() as connection:
                seen = range(period, CALENDAR.published_until(period))
                prices = load_sent(connection, CALENDAR, self.assets.ids, seen)
            used = zip(self.assets.ids, self.assets.step(period, prices), strict=True)
            readings = [
                rows(CALENDAR, [period], "kwh", kwh, asset_id=name)[0] for name, kwh in used
            ]
            send(self.project, "readings", readings)
        self.publish("imbalance", periods)
        self.now = periods.stop
        stream(self.project)


def replay(project, backtest, loop, work):
    outside, span = Outside(project, backtest), backtest.periods
    outside.begin(loop.signals)
    begin, end = CALENDAR.start_of(span.start), CALENDAR.start_of(span.stop)
    for turn in occasions(project.settings.scheduled.values(), CALENDAR, begin, end):
        step, periods = turn.duty.step, CALENDAR.periods_of(turn.day)
        if periods.start not in priced_span(backtest):
            continue
        if step == Step.CORRECT and not loop.outcomes[turn.day].steered_assets:
            continue  # Nothing is steered yet, and a stream that runs each hour takes its time.
        if step == Step.SIGNAL:
            outside.publish("prices", periods)
        outside.live_until(turn.due)
        if step == Step.CORRECT:
            correct_prices(project, turn.due)
        else:
            work[step].run(project, turn, turn.due)


def main(directory, days, warmup_days):
    backtest = backtest_of(int(days), int(warmup_days))
    loop = Loop(backtest, MeteredAssets(small_fleet, CALENDAR))
    for day in range(int(days) + int(warmup_days)):
        loop.run_day(backtest.first_day + day * ONE_DAY)
    results = loop.outcomes, loop.signals, loop.totals
    with Project.create(Path(directory), SETTINGS) as project, prefect_api(project.directory):
        from flexcast.flows.scheduled_work import WORK

        Path(directory, BACKTEST_FILE).write_bytes(pickle.dumps(results))
        replay(project, backtest, loop, WORK)


if __name__ == "__main__":
    main(*sys.argv[1:])
