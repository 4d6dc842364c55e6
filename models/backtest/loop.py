"""The trading day's own steps, on its own timetable, with arrays in place of topics and store."""

import math
from collections.abc import Callable
from dataclasses import replace
from datetime import date

import numpy as np

from flexcast.models.arrays import Bools, Floats
from flexcast.models.backtest.metered_assets import MeteredAssets
from flexcast.models.backtest.remembered_predictions import RememberedPredictions
from flexcast.models.backtest.remembered_totals import RememberedTotals
from flexcast.models.backtest.setup import Backtest
from flexcast.models.backtest.simulated_meters import SimulatedMeters
from flexcast.models.backtest.strategies import STRATEGIES, AfterAuction, Outcome
from flexcast.models.calendar import ONE_DAY
from flexcast.models.control import hearing
from flexcast.models.control.hearing import Hearing
from flexcast.models.fleet.day import SENT_DAYS, Fleet
from flexcast.models.fleet.progress import DayInProgress
from flexcast.models.fleet.renewal import Expectation, renew
from flexcast.models.fleet.tally import Tally
from flexcast.models.history import RELEARN_DAYS, History
from flexcast.models.learning.learner import catch_up
from flexcast.models.learning.model import new_model
from flexcast.models.learning.outlook import Outlook
from flexcast.models.market.scenarios import history_before
from flexcast.models.trading.correct import Target, correct_day, hearing_of
from flexcast.models.trading.expect import LATE_DAYS, days_to_tally, tally_day
from flexcast.models.trading.intraday import opening_of, plan_intraday
from flexcast.models.trading.issue import issue_forecast
from flexcast.models.trading.refit import (
    NO_TARIFF,
    learn_groups,
    refit_model,
    who_forms_groups,
    whose_turn,
)
from flexcast.models.trading.settle import DayTotals, DeliveredDay, settle_day
from flexcast.models.trading.timetable import ChosenTimes, Occasion, Step, duties, occasions


class Loop:
    """One strategy's run. Its arrays begin with the warm-up, and fill as the clock moves."""

    def __init__(self, backtest: Backtest, assets: MeteredAssets) -> None:
        self._backtest, self._assets = backtest, assets
        self._calendar, self._policy = backtest.calendar, backtest.policy
        self._span = priced_span(backtest)
        self._now = self._span.start
        self._moment = self._calendar.start_of(self._now)
        self._delay = math.ceil(backtest.meter_delay_hours / self._calendar.period_hours)
        self._meters = SimulatedMeters(self._calendar, assets.max_kw, self._span)
        self._models = [new_model(kw, self._span.start) for kw in assets.max_kw]
        self._refitted_at: dict[str, int] = {}
        self._forecast_totals = RememberedTotals(self._calendar, assets.ids)
        self._outlooks: dict[date, tuple[Outlook | None, ...]] = {}
        self._fleets: dict[date, Fleet] = {}
        self._tallies: dict[date, Tally] = {}
        self._heard: dict[date, Hearing] = {}
        self._predictions = RememberedPredictions()
        self._is_best, self._intraday = backtest.strategy == "best", backtest.intraday_policy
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
        markets = [m.name for m in self._intraday.markets(self._calendar) if self._is_best]
        listed = duties(self._calendar, ChosenTimes())
        traded = [d for d in listed if d.step is Step.INTRADAY and d.market in markets]
        self._duties = [d for d in listed if d.step in self._work] + traded
        self._outlooks[backtest.first_day] = (None,) * len(assets.ids)
        self._bid(backtest.first_day)
        self._signal(backtest.first_day)

    def run_day(self, day: date) -> None:
        calendar, periods = self._calendar, self._calendar.periods_of(day)
        begin, end = calendar.start_of(periods.start), calendar.start_of(periods.stop)
        for occasion in occasions(self._duties, calendar, begin, end):
            self._moment = occasion.due
            self._deliver_until(calendar.period_at(occasion.due))
            if calendar.periods_of(occasion.day).start not in self._span:
                continue
            if occasion.duty.market:
                self._trade(occasion.duty.market, occasion)
            else:
                self._work[occasion.duty.step](occasion.day)
        self._deliver_until(periods.stop)

    def _deliver_until(self, stop: int) -> None:
        published = self._columns(max(self.outcomes)).stop
        for period in range(self._now, stop):
            column = period - self._span.start
            self.used_kwh[:, column] = self._assets.step(period, self.signals[:, column:published])
        self._now = max(self._now, stop)

    def _forecast(self, day: date) -> None:
        if day in self._outlooks:
            return
        known = self._histories(self._calendar.issue_period(day))
        issued = [
            issue_forecast(model, history, day, as_closed_kwh)
            for model, (history, as_closed_kwh) in zip(self._models, known, strict=True)
        ]
        self._models = [each.model for each in issued]
        self._outlooks[day] = self._forecast_totals.reconciled(day, issued)

    def _bid(self, day: date) -> None:
        backtest = self._backtest
        history = history_before(day, self._calendar, backtest.spot_per_mwh, backtest.weather)
        strategy = STRATEGIES[backtest.strategy]
        self._bids[day] = strategy(self._fleet(day), history, backtest)

    def _signal(self, day: date) -> None:
        spot_per_mwh = self._backtest.spot_per_mwh.over(self._calendar.periods_of(day))
        self.outcomes[day] = outcome = self._bids.pop(day)(self._fleet(day), spot_per_mwh)
        self.signals[:, self._columns(day)] = outcome.signals
        self.bought_kwh[self._columns(day)] = outcome.purchase.kwh

    def _trade(self, market: str, occasion: Occasion) -> None:
        """Every order is filled, at the spot price and the fee."""
        day, columns = occasion.day, self._columns(occasion.day)
        opening = opening_of(self._calendar, day, market, occasion.due, self._intraday)
        if (expected := self._expectation(day, opening.offered)) is None:
            return
        spot_per_mwh = self._backtest.spot_per_mwh.over(self._calendar.periods_of(day))
        orders = plan_intraday(
            self._fleet(day),
            opening,
            expected,
            self.bought_kwh[columns],
            spot_per_mwh,
            self._backtest.rules,
            self._intraday,
        )
        kwh = orders.mw * 1000 * self._calendar.period_hours
        self.bought_kwh[columns] += kwh
        self.intraday_kwh[columns] += np.abs(kwh)

    def _correct(self, day: date) -> None:
        if not self._is_best or not self._fleet(day).steered.any():
            return
        if self._policy.correction == "off" or (expected := self._expectation(day)) is None:
            return
        known, columns = self._in_progress(day), self._columns(day)
        target = Target(self.bought_kwh[columns], self.outcomes[day].for_grid_kwh, expected)
        revised = correct_day(known, target, self._revisable(day), self._policy, self._intraday)
        if not np.isnan(revised).all():
            self._keep_up(day + ONE_DAY)
            np.copyto(self.signals[:, columns], revised, where=~np.isnan(revised))

    def _keep_up(self, tomorrow: date) -> None:
        """Do what a live stream has done by now, while the prices are still those that it saw."""
        is_traded = self._calendar.periods_of(tomorrow).start in self._span
        if is_traded and self._now - self._delay >= self._calendar.issue_period(tomorrow):
            self._forecast(tomorrow)
        self._catch_up()

    def _catch_up(self) -> list[tuple[History, Floats]]:
        known = self._histories(self._now)
        self._models = [
            catch_up(model, *each) if len(each[0].kwh) else model
            for model, each in zip(self._models, known, strict=True)
        ]
        return known

    def _expectation(self, day: date, wanted: Bools | None = None) -> Expectation | None:
        tallies = self._tally(day)
        return renew(tallies, self._calendar, day, wanted) if day in tallies else None

    def _tally(self, day: date) -> dict[date, Tally]:
        """All that a renewal of the day needs. Those of the days that have ended are kept."""
        fresh, predict = {}, self._predictions.expected_kwh
        for each in days_to_tally(self._tallies, self._calendar, day, self._now):
            if each in self._outlooks and self._fleet(each).metered.any():
                known = self._in_progress(each)
                fresh[each] = tally_day(known, self._policy, predict)
                if known.has_ended:
                    self._tallies[each] = fresh[each]
                    self._heard[each] = hearing_of(known, self.outcomes[each].signals, predict)
        return self._tallies | fresh

    def _revisable(self, day: date) -> Bools:
        since, none = day - hearing.MEMORY_DAYS * ONE_DAY, np.zeros((4, len(self._assets.ids)))
        recent = [np.array(heard) for each, heard in self._heard.items() if since <= each < day]
        return Hearing(*sum(recent, none)).revisable

    def _in_progress(self, day: date) -> DayInProgress:
        sent, following = (self.signals[:, self._columns(d)] for d in (day, day + ONE_DAY))
        fleet, used_kwh = self._fleet(day), self._metered_kwh(day)
        spot_per_mwh = self._backtest.spot_per_mwh.over(fleet.periods)
        weather, when = self._backtest.weather, (self._calendar, day, self._moment)
        outside = spot_per_mwh, (), weather.news(*when), weather.sunshine(*when)
        return DayInProgress(fleet, self._now, sent, following, used_kwh, *outside)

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
        if self._is_best and day not in self._tallies:
            self._tally(day)
        for kept in self._outlooks, self._fleets:
            kept.pop(day - (LATE_DAYS + 1) * ONE_DAY, None)

    def _refit(self, _day: date) -> None:
        ids, known = self._assets.ids, self._catch_up()
        by_id = dict(zip(ids, self._models, strict=True))
        groups = learn_groups(by_id[asset_id] for asset_id in who_forms_groups(ids))
        due = set(whose_turn(ids, self._refitted_at))
        for row, (history, _) in enumerate(known):
            if ids[row] in due and len(history.kwh):
                tariff = self._backtest.tariffs.get(self._assets.groups[row] or "", NO_TARIFF)
                self._models[row] = refit_model(self._models[row], history, groups, tariff)
                self._refitted_at[ids[row]] = self._now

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
        if day in self._fleets and np.array_equal(self._fleets[day].sent, sent, equal_nan=True):
            return self._fleets[day]
        self._fleets[day] = Fleet(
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
            (self._backtest.contract,) * count if self._is_best else (),
        )
        return self._fleets[day]

    def _columns(self, day: date) -> slice:
        periods = self._calendar.periods_of(day)
        return slice(periods.start - self._span.start, periods.stop - self._span.start)


def priced_span(backtest: Backtest) -> range:
    """The run's periods, and if it has prices the day after, which assets see from 13:00."""
    after = backtest.calendar.periods_of(backtest.start + backtest.days * ONE_DAY)
    priced = np.isfinite(backtest.spot_per_mwh.over(after)).all()
    return range(backtest.periods.start, after.stop if priced else after.start)
