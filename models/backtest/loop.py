"""The daily loop on a simulated clock: learn, bid, signal, deliver, correct."""

import math
from datetime import date, time, timedelta

import numpy as np

from flexcast.models.arrays import Floats
from flexcast.models.backtest.metered_assets import MeteredAssets
from flexcast.models.backtest.setup import Backtest
from flexcast.models.backtest.strategies import STRATEGIES, AfterAuction
from flexcast.models.calendar import ONE_DAY
from flexcast.models.control.correction import correct_signals
from flexcast.models.fleet.day import Fleet
from flexcast.models.history import RELEARN_DAYS, History
from flexcast.models.learning.learner import catch_up, issue, refit
from flexcast.models.learning.model import new_model
from flexcast.models.learning.outlook import Outlook
from flexcast.models.market.auction import Purchase
from flexcast.models.market.scenarios import MOST_DAYS, MarketHistory

BID_TIME = time(11)
REFIT_EVERY_DAYS = 7


class Loop:
    """One strategy's run. Its arrays begin with the warm-up, and fill as the clock moves."""

    def __init__(self, backtest: Backtest, assets: MeteredAssets) -> None:
        self._backtest, self._assets = backtest, assets
        self._calendar, self._policy = backtest.calendar, backtest.policy
        self._span = priced_span(backtest)
        self._delay = math.ceil(backtest.meter_delay_hours / self._calendar.period_hours)
        self._spot_per_mwh = backtest.spot_per_mwh.over(self._span)
        self._temperature_c = backtest.temperature_c.over(self._span)
        self._models = [new_model(kw, self._span.start) for kw in assets.max_kw]
        self._delivery: dict[date, tuple[Fleet, Purchase]] = {}
        self.used_kwh = np.full((len(assets.ids), len(self._span)), np.nan)
        self.signals = np.full_like(self.used_kwh, np.nan)
        self.bought_kwh = np.full(len(self._span), np.nan)
        self.notes: dict[date, tuple[str, ...]] = {}
        self.steered_assets: dict[date, int] = {}
        nothing_known = (None,) * len(assets.ids)
        self._publish(
            backtest.first_day, nothing_known, self._bid(backtest.first_day, nothing_known)
        )

    def run_day(self, day: date) -> None:
        calendar, tomorrow = self._calendar, day + ONE_DAY
        today = calendar.periods_of(day)
        if today.stop == self._span.stop:
            self._deliver(day, today)
            return
        bid_period = calendar.period_at(calendar.moment(day, BID_TIME))
        self._refit(day, today.start)
        outlooks = self._deliver_and_issue(day, range(today.start, calendar.issue_period(tomorrow)))
        self._deliver(day, range(calendar.issue_period(tomorrow), bid_period))
        after_auction = self._bid(tomorrow, outlooks)
        self._deliver(day, range(bid_period, calendar.signal_period(tomorrow)))
        self._publish(tomorrow, outlooks, after_auction)
        self._deliver(day, range(calendar.signal_period(tomorrow), today.stop))
        del self._delivery[day]

    def _deliver_and_issue(self, day: date, morning: range) -> tuple[Outlook | None, ...]:
        self._deliver(day, morning)
        outlooks = []
        for row, model in enumerate(self._models):
            history = self._history(row, morning.stop, day + ONE_DAY)
            self._models[row] = catch_up(model, history)
            outlooks.append(issue(self._models[row], history.as_of(history.now), day + ONE_DAY))
        return tuple(outlooks)

    def _refit(self, day: date, now: int) -> None:
        """The nightly flow, which takes a seventh of the assets each night."""
        for row in range(day.toordinal() % REFIT_EVERY_DAYS, len(self._models), REFIT_EVERY_DAYS):
            history = self._history(row, now, day)
            if len(history.kwh):
                model = catch_up(self._models[row], history)
                self._models[row] = refit(model, history.as_of(history.now, RELEARN_DAYS))

    def _bid(self, day: date, outlooks: tuple[Outlook | None, ...]) -> AfterAuction:
        backtest, periods = self._backtest, self._calendar.periods_of(day)
        first = self._calendar.periods_of(day - timedelta(days=MOST_DAYS)).start
        first = min(max(first, backtest.spot_per_mwh.first), periods.start)
        history = MarketHistory(
            first,
            backtest.spot_per_mwh.over(range(first, periods.start)),
            backtest.temperature_c.over(range(first, periods.stop)),
        )
        strategy = STRATEGIES[backtest.strategy]
        return strategy(self._fleet(day, outlooks), history, backtest.rules, self._policy)

    def _publish(
        self, day: date, outlooks: tuple[Outlook | None, ...], after_auction: AfterAuction
    ) -> None:
        fleet, columns = self._fleet(day, outlooks), self._columns(day)
        outcome = after_auction(fleet, self._spot_per_mwh[columns])
        self.signals[:, columns] = outcome.signals
        self.bought_kwh[columns] = outcome.purchase.kwh
        self.notes[day], self.steered_assets[day] = outcome.notes, outcome.steered_assets
        self._delivery[day] = fleet, outcome.purchase

    def _deliver(self, day: date, periods: range) -> None:
        published = self._columns(max(self._delivery)).stop
        for period in periods:
            column = period - self._span.start
            self.used_kwh[:, column] = self._assets.step(period, self.signals[:, column:published])
            on_the_hour = period * self._calendar.period_minutes % 60 == 0
            if on_the_hour and self._backtest.strategy == "best":
                self._correct(day, period)

    def _correct(self, day: date, now: int) -> None:
        """A period's readings arrive just after it ends, by when the next one has begun."""
        (fleet, purchase), columns = self._delivery[day], self._columns(day)
        metered_kwh = self.used_kwh[:, columns].copy()
        metered_kwh[:, max(now - self._delay - fleet.periods.start, 0) :] = np.nan
        tomorrow = day + ONE_DAY
        self.signals[:, columns] = correct_signals(
            fleet,
            purchase,
            self.signals[:, columns],
            metered_kwh,
            now,
            self._policy,
            following=self.signals[:, self._columns(tomorrow)]
            if tomorrow in self._delivery
            else None,
        )

    def _history(self, row: int, now: int, weather_until: date) -> History:
        first = self._span.start
        metered = max(now - self._delay, first)
        return History(
            self._calendar,
            float(self._assets.max_kw[row]),
            first,
            self.used_kwh[row, : metered - first],
            self.signals[row, : self._calendar.published_until(metered) - first],
            self._temperature_c[: self._columns(weather_until).stop],
        )

    def _fleet(self, day: date, outlooks: tuple[Outlook | None, ...]) -> Fleet:
        count, columns = len(self._assets.ids), self._columns(day)
        length = 2 * self._calendar.periods_per_day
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
            outlooks,
            sent,
            self._assets.groups,
            self._backtest.group_limits_kw,
        )

    def _columns(self, day: date) -> slice:
        periods = self._calendar.periods_of(day)
        return slice(periods.start - self._span.start, periods.stop - self._span.start)


def priced_span(backtest: Backtest) -> range:
    """The run's periods, and if it has prices the day after, which assets see from 13:00."""
    after = backtest.calendar.periods_of(backtest.start + timedelta(days=backtest.days))
    priced = np.isfinite(backtest.spot_per_mwh.over(after)).all()
    return range(backtest.periods.start, after.stop if priced else after.start)
