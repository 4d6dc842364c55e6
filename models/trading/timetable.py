"""What is done each day, when, and until when a missed or failed run stays worth doing.

The schedules of `serve`, the demo and the backtest all follow this one list. Its times come from
the zone's markets, unless the operator has chosen others.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from enum import StrEnum
from itertools import count
from zoneinfo import ZoneInfo

from flexcast.models.calendar import ONE_DAY, MarketCalendar
from flexcast.models.market_clock import Market

ONE_HOUR = timedelta(hours=1)
# These are choices, each of which leaves time for a retry before what depends on it.
WEATHER_LEAD = timedelta(minutes=30)
"""Before the forecasts are issued."""
LATE_METERS_WAIT = timedelta(minutes=15)
"""Meters that are on time have made the stream issue their forecasts by then."""
LONGEST_BID_WAIT = ONE_HOUR
"""After the forecasts. Where the gate is near, the bid is due half-way to it."""
PRICES_LEAD = timedelta(minutes=5)
"""Before the signals."""
IMBALANCE_LEAD = timedelta(minutes=30)
"""Before a day is settled."""
AUCTION_LEAD = timedelta(minutes=25)
"""Before an intraday auction's gate."""
READINGS_WAIT = timedelta(minutes=2)
"""How long after the hour the meters are given to report it."""


class Step(StrEnum):
    """The kinds of work. Those that are due at the same moment are done in this order."""

    FETCH_WEATHER = "fetch-weather"
    FETCH_PRICES = "fetch-prices"
    FETCH_IMBALANCE = "fetch-imbalance"
    RESULTS = "results"
    REFIT = "refit"
    SETTLE = "settle"
    FORECAST = "forecast"
    BID = "bid"
    SIGNAL = "signal"
    INTRADAY = "intraday"
    CORRECT = "correct"


@dataclass(frozen=True)
class WallTime:
    """A time of day on some clock."""

    time: time
    timezone: str

    def on(self, day: date) -> datetime:
        return datetime.combine(day, self.time, ZoneInfo(self.timezone)).astimezone(UTC)

    def last_day(self, moment: datetime) -> date:
        """The latest day on which this time came at or before a moment."""
        day = moment.astimezone(ZoneInfo(self.timezone)).date()
        return day if self.on(day) <= moment else day - ONE_DAY

    def __add__(self, shift: timedelta) -> "WallTime":
        minutes = (_since(self.time) + shift) % ONE_DAY // timedelta(minutes=1)
        return WallTime(time(*divmod(minutes, 60)), self.timezone)


@dataclass(frozen=True)
class ChosenTimes:
    """The operator's times, on the site's clock. None follows the market."""

    bid: time | None = None
    signal: time | None = None
    settle: time = time(7)
    refit: time = time(3, 30)


@dataclass(frozen=True)
class Duty:
    """One line of the timetable."""

    step: Step
    at: WallTime
    until: WallTime | None = None
    """The deadline is the first such time after the run is due; with None, its next turn."""
    days_ahead: int = 0
    """From the day on which it is due to the delivery day that it is about."""
    hourly: bool = False
    """Due at this minute of every hour, and about the day that is then being delivered."""
    market: str | None = None
    """Which one an intraday duty trades in, or whose results are collected."""
    ahead: timedelta = timedelta(0)
    """An hourly duty is about the day that is delivered this much later."""

    @property
    def name(self) -> str:
        return f"{self.step.value}-{self.market}" if self.market else self.step.value

    @property
    def cron(self) -> str:
        """On the clock of `at`."""
        return f"{self.at.time.minute} {'*' if self.hourly else self.at.time.hour} * * *"


@dataclass(frozen=True)
class Occasion:
    """One turn of a duty."""

    duty: Duty
    day: date
    due: datetime
    deadline: datetime


def duties(calendar: MarketCalendar, chosen: ChosenTimes) -> list[Duty]:
    """A day's work, in the order of a delivery day's life."""
    clock = calendar.market_clock
    forecast, gate, signal = (
        WallTime(at, clock.timezone)
        for at in (clock.forecast_time, clock.gate_time, clock.signal_time)
    )
    room = _since(gate.time) - _since(forecast.time)
    bid_wait = min(LONGEST_BID_WAIT, timedelta(minutes=room // timedelta(minutes=2)))

    def on_site(at: time) -> WallTime:
        return WallTime(at, calendar.timezone)

    return [
        Duty(Step.FETCH_WEATHER, forecast + -WEATHER_LEAD, days_ahead=1),
        Duty(Step.FORECAST, forecast + min(LATE_METERS_WAIT, bid_wait), gate, 1),
        Duty(Step.BID, on_site(chosen.bid) if chosen.bid else forecast + bid_wait, gate, 1),
        Duty(Step.FETCH_PRICES, signal + -PRICES_LEAD, days_ahead=1),
        Duty(Step.SIGNAL, on_site(chosen.signal) if chosen.signal else signal, days_ahead=1),
        *(_intraday_duty(calendar, market) for market in clock.markets[1:]),
        *(
            Duty(
                Step.RESULTS,
                WallTime(m.gate, clock.timezone) + m.results_after,
                None,
                m.days_before,
                market=m.name,
            )
            for m in clock.markets
            if m.gate
        ),
        Duty(Step.CORRECT, WallTime(time(0), "UTC") + READINGS_WAIT, hourly=True),
        Duty(Step.FETCH_IMBALANCE, on_site(chosen.settle) + -IMBALANCE_LEAD, days_ahead=-1),
        Duty(Step.SETTLE, on_site(chosen.settle), days_ahead=-1),
        Duty(Step.REFIT, on_site(chosen.refit), forecast + -WEATHER_LEAD),
    ]


def _intraday_duty(calendar: MarketCalendar, market: Market) -> Duty:
    """Continuous trading takes each hour's periods from the last readings before its gate."""
    if market.gate:
        gate = WallTime(market.gate, calendar.market_clock.timezone)
        return Duty(
            Step.INTRADAY, gate + -AUCTION_LEAD, gate, market.days_before, market=market.name
        )
    period = timedelta(minutes=calendar.period_minutes)
    periods_ahead = (calendar.market_clock.continuous_lead + READINGS_WAIT) // period + 1
    ahead = periods_ahead * period - READINGS_WAIT
    at = WallTime(time(0, -ahead % ONE_HOUR // timedelta(minutes=1)), "UTC")
    return Duty(Step.INTRADAY, at, hourly=True, market=market.name, ahead=ahead)


def last_occasion(duty: Duty, calendar: MarketCalendar, moment: datetime) -> Occasion:
    """The latest one that was due at or before a moment."""
    day = duty.at.last_day(moment)
    due = duty.at.on(day)
    if duty.hourly:
        due += (moment - due) // ONE_HOUR * ONE_HOUR
        return Occasion(duty, calendar.day_at(due + duty.ahead), due, due + ONE_HOUR)
    until = duty.until or duty.at
    deadline = until.on(until.last_day(due) + ONE_DAY)
    return Occasion(duty, day + duty.days_ahead * ONE_DAY, due, deadline)


def next_occasion(duty: Duty, calendar: MarketCalendar, moment: datetime) -> Occasion:
    """The first one that is due after a moment."""
    if duty.hourly:
        return last_occasion(duty, calendar, moment + ONE_HOUR)
    return last_occasion(duty, calendar, duty.at.on(duty.at.last_day(moment) + ONE_DAY))


def occasions(
    listed: Iterable[Duty], calendar: MarketCalendar, begin: datetime, end: datetime
) -> list[Occasion]:
    """All that fall due from `begin` until before `end`, in order."""

    def turns(duty: Duty) -> Iterator[Occasion]:
        moment = begin.astimezone(UTC) - timedelta(seconds=1)
        while (turn := next_occasion(duty, calendar, moment)).due < end:
            yield turn
            moment = turn.due

    rank = dict(zip(Step, count()))
    found = (turn for duty in listed for turn in turns(duty))
    return sorted(found, key=lambda turn: (turn.due, rank[turn.duty.step]))


def _since(wall_time: time) -> timedelta:
    """From midnight."""
    return timedelta(hours=wall_time.hour, minutes=wall_time.minute)
