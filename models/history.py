"""Everything that the learner may know about one asset at one moment."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from flexcast.models.arrays import Floats
from flexcast.models.calendar import MarketCalendar
from flexcast.models.weather import TEMPERATURE, Weather

HISTORY_DAYS = 35
"""How far back the stream looks when it learns and forecasts each day. A choice: five whole
weeks."""

RELEARN_DAYS = 371
"""How far back it looks when a model is learned again from nothing, or refitted. A choice: the
fewest whole weeks that hold a year."""


class Backdrop(NamedTuple):
    """What a history shares with those of other assets. What follows from it can be cached."""

    calendar: MarketCalendar
    weather: Weather
    first: int
    now: int
    decided_at: int

    def weather_of(self, variable: str) -> Floats:
        """From `first`, for as far as it is forecast."""
        known = self.weather.known(variable, self.calendar, self.decided_at)
        return known.over(range(self.first, max(known.periods.stop, self.now)))


@dataclass(frozen=True)
class History:
    """Series that begin at period `first`, with NaN for what is not known.

    Each ends where knowledge ends, so that a model cannot look ahead: `kwh` at `now`, and `signal`
    at `calendar.published_until(now)`. The weather is a forecast, as known at `decided_at`.
    """

    calendar: MarketCalendar
    max_kw: float
    first: int
    kwh: Floats
    """Measured periods only."""
    signal: Floats
    """The price per MWh that the asset was shown; NaN where it had its usual one."""
    weather: Weather = field(default_factory=Weather)
    decided_at: int | None = None
    """The period in which a decision is made on this history, if that is later than `now`."""

    @property
    def now(self) -> int:
        """The first period that has not closed."""
        return self.first + len(self.kwh)

    def as_of(self, now: int, days: int = HISTORY_DAYS) -> "History":
        """What was known at an earlier period, going at most `days` back."""
        first = min(max(self.first, now - days * self.calendar.periods_per_day), now)
        begin = first - self.first
        return History(
            self.calendar,
            self.max_kw,
            first,
            self.kwh[begin : now - self.first],
            self.signal[begin : self.calendar.published_until(now) - self.first],
            self.weather,
        )

    def with_kwh(self, kwh: Floats) -> "History":
        """With other readings for the same periods."""
        kept = self.signal, self.weather, self.decided_at
        return History(self.calendar, self.max_kw, self.first, kwh, *kept)

    def from_first_reading(self) -> "History":
        """Without the empty stretch before the first measured period."""
        if len(self.kwh) and not math.isnan(self.kwh[0]):
            return self
        measured = np.flatnonzero(~np.isnan(self.kwh))
        skipped = int(measured[0]) if len(measured) else len(self.kwh)
        kwh, signal = self.kwh[skipped:], self.signal[skipped:]
        return replace(self, first=self.first + skipped, kwh=kwh, signal=signal)

    @property
    def backdrop(self) -> Backdrop:
        now = self.now
        return Backdrop(self.calendar, self.weather, self.first, now, self.decided_at or now)

    @cached_property
    def temperature_c(self) -> Floats:
        return self.backdrop.weather_of(TEMPERATURE)
