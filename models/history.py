"""Everything that the learner may know about one asset at one moment."""

from dataclasses import dataclass, field, replace
from functools import cached_property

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

    def from_first_reading(self) -> "History":
        """Without the empty stretch before the first measured period."""
        measured = np.flatnonzero(~np.isnan(self.kwh))
        skipped = int(measured[0]) if len(measured) else len(self.kwh)
        kwh, signal = self.kwh[skipped:], self.signal[skipped:]
        return replace(self, first=self.first + skipped, kwh=kwh, signal=signal)

    def weather_of(self, variable: str) -> Floats:
        """From `first`, for as far as it is forecast."""
        known = self.weather.known(variable, self.calendar, self.decided_at or self.now)
        return known.over(range(self.first, max(known.periods.stop, self.now)))

    @cached_property
    def temperature_c(self) -> Floats:
        return self.weather_of(TEMPERATURE)
