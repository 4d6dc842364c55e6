"""Market periods and delivery days.

A *period* is an integer: the number of whole market periods since 1970-01-01T00:00Z. Spans of
periods are ``range`` objects. Only this module knows about local time, so clock changes are
handled once.
"""

from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

import numpy as np

from flexcast.models.arrays import Bools, Ints
from flexcast.models.errors import InvalidInputError

FORECAST_TIME = time(10)
GATE_CLOSURE = time(12)
SIGNAL_TIME = time(13)
ONE_DAY = timedelta(days=1)
DAY_SECONDS = 86_400
"""Of a UTC day, the unit in which series are windowed and stored."""
SUNDAY = 6


@dataclass(frozen=True)
class LocalTime:
    """What the wall calendar says about each period of a span. The arrays are read-only."""

    day: Ints
    """The local date, as `date.toordinal` gives it."""
    slot: Ints
    """Periods since midnight by the wall clock: an autumn day has some twice."""
    weekday: Ints
    """Monday is 0."""
    holiday: Bools
    """Never set on a Sunday, because some countries list every one."""
    published_until: Ints
    """The first period whose signal an asset cannot see yet."""


@dataclass(frozen=True)
class MarketCalendar:
    """A project's time grid."""

    timezone: str
    period_minutes: int
    country: str

    @property
    def period_seconds(self) -> int:
        return self.period_minutes * 60

    @property
    def period_hours(self) -> float:
        return self.period_minutes / 60

    @property
    def periods_per_day(self) -> int:
        """On a day without a clock change."""
        return 24 * 60 // self.period_minutes

    def period_at(self, moment: datetime) -> int:
        """The period that holds a zone-aware moment."""
        return int(moment.timestamp() // self.period_seconds)

    def start_of(self, period: int) -> datetime:
        """The period's start, in UTC."""
        return datetime.fromtimestamp(period * self.period_seconds, UTC)

    def day_of(self, period: int) -> date:
        return datetime.fromtimestamp(period * self.period_seconds, ZoneInfo(self.timezone)).date()

    def day_at(self, moment: datetime) -> date:
        return moment.astimezone(ZoneInfo(self.timezone)).date()

    def moment(self, day: date, wall_time: time) -> datetime:
        return datetime.combine(day, wall_time, ZoneInfo(self.timezone))

    def periods_of(self, day: date) -> range:
        """The whole delivery day, of 23, 24 or 25 hours."""
        return range(_period(self, day, time(0)), _period(self, day + ONE_DAY, time(0)))

    def issue_period(self, day: date) -> int:
        """When the day's baseline is issued: it may use the periods before this one."""
        return _period(self, day - ONE_DAY, FORECAST_TIME)

    def signal_period(self, day: date) -> int:
        """When the day's signals, and its spot prices, become known."""
        return _period(self, day - ONE_DAY, SIGNAL_TIME)

    def next_day_to_issue(self, period: int) -> date:
        """The first delivery day whose `issue_period` is later than `period`."""
        tomorrow = self.day_of(period) + ONE_DAY
        return tomorrow if period < self.issue_period(tomorrow) else tomorrow + ONE_DAY

    def issue_periods(self, periods: range) -> Ints:
        """Each `issue_period` that a clock reaches while it closes these periods. Read-only."""
        return _issue_periods(self, periods.start, periods.stop)

    def published_until(self, period: int) -> int:
        """The first period whose signal is still unknown during `period`."""
        return _published_until(self, period)

    def local(self, periods: range) -> LocalTime:
        """Calendar features of a span that is not empty."""
        return _local_span(self, periods.start, periods.stop)


@lru_cache(maxsize=8192)
def _period(calendar: MarketCalendar, day: date, wall_time: time) -> int:
    return calendar.period_at(calendar.moment(day, wall_time))


@lru_cache(maxsize=1024)
def _published_until(calendar: MarketCalendar, period: int) -> int:
    tomorrow = calendar.day_of(period) + ONE_DAY
    periods = calendar.periods_of(tomorrow)
    return periods.stop if period >= calendar.signal_period(tomorrow) else periods.start


@lru_cache(maxsize=256)
def _issue_periods(calendar: MarketCalendar, start: int, stop: int) -> Ints:
    first, after = calendar.next_day_to_issue(start), calendar.next_day_to_issue(stop)
    days = (first + n * ONE_DAY for n in range((after - first).days))
    periods = np.fromiter(map(calendar.issue_period, days), np.int64)
    periods.flags.writeable = False
    return periods


@lru_cache(maxsize=64)
def _local_span(calendar: MarketCalendar, start: int, stop: int) -> LocalTime:
    first, last = calendar.day_of(start), calendar.day_of(stop - 1)
    days = [_local_day(calendar, first + n * ONE_DAY) for n in range((last - first).days + 1)]
    skipped = start - calendar.periods_of(first).start
    table = np.hstack(days)[:, skipped : skipped + stop - start]
    holiday = table[3].astype(bool)
    table.flags.writeable = holiday.flags.writeable = False
    return LocalTime(table[0], table[1], table[2], holiday, table[4])


@lru_cache(maxsize=2048)
def _local_day(calendar: MarketCalendar, day: date) -> Ints:
    """One row for each field of `LocalTime`."""
    zone = ZoneInfo(calendar.timezone)
    holiday = day.weekday() != SUNDAY and day in _holidays(calendar.country, day.year)
    columns = []
    for period in calendar.periods_of(day):
        wall = calendar.start_of(period).astimezone(zone)
        slot = (wall.hour * 60 + wall.minute) // calendar.period_minutes
        known = calendar.published_until(period)
        columns.append((day.toordinal(), slot, day.weekday(), holiday, known))
    return np.ascontiguousarray(np.array(columns, dtype=np.int64).T)


@lru_cache(maxsize=64)
def _holidays(country: str, year: int) -> frozenset[date]:
    import holidays  # Slow to load, and most commands never ask.

    code, _, region = country.partition("-")
    try:
        return frozenset(holidays.country_holidays(code, subdiv=region or None, years=year))
    except NotImplementedError:
        raise InvalidInputError(
            f"no holidays are known for country {country!r}: use a code such as DK or DE-BY"
        ) from None
