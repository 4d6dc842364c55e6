"""Everything that the learner may know about one asset at one moment."""

from dataclasses import dataclass

from flexcast.models.arrays import Floats
from flexcast.models.calendar import MarketCalendar

HISTORY_DAYS = 35
"""How far back the stream looks when it learns and forecasts each day."""

RELEARN_DAYS = 371
"""How far back it looks when a model is learned again from nothing, or refitted."""


@dataclass(frozen=True)
class History:
    """Three series that all begin at period `first`, with NaN for what is not known.

    Each ends where knowledge ends, so that a model cannot look ahead: `kwh` at `now`, `signal` at
    `calendar.published_until(now)`, and `temperature_c`, which is a forecast, at any later period.
    """

    calendar: MarketCalendar
    max_kw: float
    first: int
    kwh: Floats
    """Measured periods only."""
    signal: Floats
    """The price per MWh that the asset was shown; NaN where it had its usual one."""
    temperature_c: Floats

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
            self.temperature_c[begin:],
        )
