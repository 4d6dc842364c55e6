"""The trading day's own steps, on its own timetable, with arrays in place of topics and store."""

import math
from collections.abc import Callable
from dataclasses import replace
from datetime import date

import numpy as np

from flexcast.models.arrays import Floats
from flexcast.models.backtest.metered_assets import MeteredAssets
from flexcast.models.backtest.setup import Backtest
from flexcast.models.backtest.simulated_meters import SimulatedMeters
from flexcast.models.backtest.strategies import STRATEGIES, AfterAuction, Outcome
from flexcast.models.calendar import ONE_DAY
from flexcast.models.fleet.day import SENT_DAYS, Fleet
from flexcast.models.history import RELEARN_DAYS, History
from flexcast.models.learning.learner import catch_up
from flexcast.models.learning.model import new_model
from flexcast.models.learning.outlook import Outlook
from flexcast.models.market.auction import Purchase
from flexcast.models.market.scenarios import history_before
from flexcast.models.trading.correct import DayInProgress, correct_day
from flexcast.models.trading.issue import issue_forecast
from flexcast.models.trading.refit import refit_model, whose_turn
from flexcast.models.trading.settle import DayTotals, DeliveredDay, settle_day
from flexcast.models.trading.timetable import ChosenTimes, Step, duties, occasions


class Loop:
    """One strategy's run. Its arrays begin with the warm-up, and fill as the clock moves."""

    def __init__(self, backtest: Backtest, assets: MeteredAssets) -> None:
        self._backtest, self._assets = backtest, assets
        self._calendar, self._policy = backtest.calendar, backtest.policy
        self._span = priced_span(backtest)
        self._now = self._span.start
        self._delay = math.ceil(backtest.meter_delay_hours / self._calendar.period_hours)
        self._meters = SimulatedMeters(self._calendar, assets.max_kw, self._span)
        self._models = [new_model(kw, self._span.start) for kw in assets.max_kw]
        self._refitted_at: dict[str, int] = {}
        self._outlooks: dict[date, tuple[Outlook | None, ...]] = {}
        self._bids: dict[date, AfterAuction] = {}
        self.used_kwh = np.full((len(assets.ids), len(self._span)), np.nan)
        self.signals = np.full_like(self.used_kwh, np.nan)
        self.bought_kwh = np.full(len(self._span), np.nan)
        self.intraday_kwh = np.zeros(len(self._span))
        """Σ |volume| of each period's intraday trades."""
        self.outcomes: dict[date, Outcome] = {}
        self.totals: dict[date, DayTotals] = {}
        self._work: dict[Step, Callable[[date], None]] = {
            Step.FORECAST: self._forecast,
            Step.BID: self._bid,
            Step.SIGNAL: self._signal,
            Step.CORRECT: self._correct,
            Step.SETTLE: self._settle,
            Step.REFIT: self._refit,
        }
        self._duties = [d for d in duties(self._calendar, ChosenTimes()) if d.step in self._work]
        self._outlooks[backtest.first_day] = (None,) * len(assets.ids)
        self._bid(backtest.first_day)
        self._signal(backtest.first_day)

    def run_day(self, day: date) -> None:
        calendar, periods = self._calendar, self._calendar.periods_of(day)
        begin, end = calendar.start_of(periods.start), calendar.start_of(periods.stop)
        for occasion in occasions(self._duties, calendar, begin, end):
            self._deliver_until(calendar.period_at(occasion.due))
            if calendar.periods_of(occasion.day).start in self._span:
                self._work[occasion.duty.step](occasion.day)
        self._deliver_until(periods.stop)

    def _deliver_until(self, stop: int) -> None:
        published = self._columns(max(self.outcomes)).stop
        for period in range(self._now, stop):
            column = period - self._span.start
            self.used_kwh[:, column] = self._assets.step(period, self.signals[:, column:published])
        self._now = max(self._now, stop)

    def _forecast(self, day: date) -> None:
        known = self._histories(self._calendar.issue_period(day))
        issued = [
            issue_forecast(model, history, day, as_closed_kwh)
            for model, (history, as_closed_kwh) in zip(self._models, known, strict=True)
        ]
        self._models = [each.model for each in issued]
        self._outlooks[day] = tuple(each.outlook for each in issued)

    def _bid(self, day: date) -> None:
        backtest = self._backtest
        history = history_before(day, self._calendar, backtest.spot_per_mwh, backtest.weather)
        strategy = STRATEGIES[backtest.strategy]
        self._bids[day] = strategy(self._fleet(day), history, backtest.rules, self._policy)

    def _signal(self, day: date) -> None:
        spot_per_mwh = self._backtest.spot_per_mwh.over(self._calendar.periods_of(day))
        self.outcomes[day] = outcome = self._bids.pop(day)(self._fleet(day), spot_per_mwh)
        self.signals[:, self._columns(day)] = outcome.signals
        self.bought_kwh[self._columns(day)] = outcome.purchase.kwh

    def _correct(self, day: date) -> None:
        fleet, outcome = self._fleet(day), self.outcomes[day]
        if self._backtest.strategy != "best" or not fleet.steered.any():
            return
        sent, following = (self.signals[:, self._columns(d)] for d in (day, day + ONE_DAY))
        known = DayInProgress(fleet, self._now, sent, following, self._metered_kwh(day))
        target = Purchase(outcome.purchase.kwh + outcome.for_grid_kwh, outcome.purchase.block)
        revised = correct_day(known, target, self._policy)
        np.copyto(sent, revised, where=~np.isnan(revised))

    def _settle(self, day: date) -> None:
        backtest, fleet, columns = self._backtest, self._fleet(day), self._columns(day)
        self.totals[day] = settle_day(
            DeliveredDay(
                fleet,
                self._metered_kwh(day),
                self.signals[:, columns],
                self.bought_kwh[columns],
                backtest.spot_per_mwh.over(fleet.periods),
                backtest.imbalance_per_mwh.over(fleet.periods),
            )
        )
        del self._outlooks[day]

    def _refit(self, _: date) -> None:
        due = set(whose_turn(self._assets.ids, self._refitted_at))
        for row, (history, as_closed_kwh) in enumerate(self._histories(self._now)):
            if self._assets.ids[row] in due and len(history.kwh):
                model = catch_up(self._models[row], history, as_closed_kwh)
                self._models[row] = refit_model(model, history)
                self._refitted_at[self._assets.ids[row]] = self._now

    def _histories(self, now: int) -> list[tuple[History, Floats]]:
        """Each asset's, as reported by `now`, and its use as each period closed."""
        calendar, first = self._calendar, self._span.start
        self._meters.report(self.used_kwh, now - self._delay)
        stop = max(min(self._meters.until, now - self._delay), first)
        past = range(max(stop - RELEARN_DAYS * calendar.periods_per_day, first), stop)
        signals = self.signals[:, past.start - first : calendar.published_until(stop) - first]
        kwh, as_closed_kwh = self._meters.measured_kwh(past), self._meters.as_closed_kwh(past)
        empty = History(calendar, 0.0, past.start, kwh[0], signals[0], self._backtest.weather)
        return [
            (replace(empty, max_kw=kw, kwh=kwh[row], signal=signals[row]), as_closed_kwh[row])
            for row, kw in enumerate(self._assets.max_kw.tolist())
        ]

    def _metered_kwh(self, day: date) -> Floats:
        self._meters.report(self.used_kwh, self._now - self._delay)
        return self._meters.measured_kwh(self._calendar.periods_of(day))

    def _fleet(self, day: date) -> Fleet:
        count, columns = len(self._assets.ids), self._columns(day)
        length = SENT_DAYS * self._calendar.periods_per_day
        before = self.signals[:, max(columns.start - length, 0) : columns.start]
        sent: Floats = np.hstack([np.full((count, length - before.shape[1]), np.nan), before])
        return Fleet(
            self._calendar,
            day,
            self._assets.ids,
            self._assets.max_kw,
            np.full(count, self._policy.min_price_per_mwh),
            np.full(count, self._policy.max_price_per_mwh),
            np.zeros(count, dtype=bool),
            np.ones((count, columns.stop - columns.start), dtype=bool),
            self._outlooks[day],
            sent,
            self._assets.groups,
            self._backtest.group_limits_kw,
        )

    def _columns(self, day: date) -> slice:
        periods = self._calendar.periods_of(day)
        return slice(periods.start - self._span.start, periods.stop - self._span.start)


def priced_span(backtest: Backtest) -> range:
    """The run's periods, and if it has prices the day after, which assets see from 13:00."""
    after = backtest.calendar.periods_of(backtest.start + backtest.days * ONE_DAY)
    priced = np.isfinite(backtest.spot_per_mwh.over(after)).all()
    return range(backtest.periods.start, after.stop if priced else after.start)
