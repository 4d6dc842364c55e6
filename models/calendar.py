"""Market periods and delivery days.

A *period* is an integer: the number of whole market periods since 1970-01-01T00:00Z. Spans of
periods are ``range`` objects. Only this module knows about local time, so clock changes are
handled once.

There are two clocks. The market's sets the delivery day and the gates. The site's sets habits and
holidays. In Helsinki, a delivery day so runs from 01:00 to 01:00.
"""

from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from functools import cached_property, lru_cache
from zoneinfo import ZoneInfo

import numpy as np

from flexcast.models.arrays import Bools, Ints
from flexcast.models.errors import InvalidInputError
from flexcast.models.market_clock import DAY_AHEAD, MarketClock, coupled_clock

ONE_DAY = timedelta(days=1)
DAY_SECONDS = 86_400
"""Of a UTC day, the unit in which series are windowed and stored."""
SUNDAY = 6


@dataclass(frozen=True)
class LocalTime:
    """What the wall calendar says about each period of a span. The arrays are read-only."""

    day: Ints
    """The delivery day, as `date.toordinal` gives it."""
    slot: Ints
    """The time of day by the site's clock, in periods after the delivery day's usual start. An
    autumn day has some twice."""
    weekday: Ints
    """At the site. Monday is 0."""
    holiday: Bools
    published_until: Ints
    """The first period whose signal an asset cannot see yet."""


@dataclass(frozen=True)
class MarketCalendar:
    """A project's time grid."""

    timezone: str
    """The site's."""
    period_minutes: int
    country: str
    zone_clock: MarketClock | None = None
    """Without one, the market keeps the coupled auction's times on the site's clock."""

    def __hash__(self) -> int:
        """Every cached answer is looked up by this, so it leaves out the list of markets."""
        return hash((self.timezone, self.period_minutes, self.country))

    @cached_property
    def market_clock(self) -> MarketClock:
        return self.zone_clock or coupled_clock(self.timezone)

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
        """The delivery day."""
        zone = ZoneInfo(self.market_clock.day_timezone)
        return datetime.fromtimestamp(period * self.period_seconds, zone).date()

    def day_at(self, moment: datetime) -> date:
        """The delivery day."""
        return self.day_of(self.period_at(moment))

    def moment(self, day: date, wall_time: time) -> datetime:
        """On the site's clock."""
        return datetime.combine(day, wall_time, ZoneInfo(self.timezone))

    def periods_of(self, day: date) -> range:
        """The whole delivery day, of 23, 24 or 25 hours."""
        zone, midnight = self.market_clock.day_timezone, time(0)
        return range(
            _period(self, day, midnight, zone), _period(self, day + ONE_DAY, midnight, zone)
        )

    def issue_period(self, day: date) -> int:
        """When the day's baseline is issued: it may use the periods before this one."""
        clock = self.market_clock
        return _period(self, day - ONE_DAY, clock.forecast_time, clock.timezone)

    def signal_period(self, day: date) -> int:
        """When the day's signals, and its spot prices, become known."""
        clock = self.market_clock
        return _period(self, day - ONE_DAY, clock.signal_time, clock.timezone)

    def gate(self, day: date, market: str = DAY_AHEAD) -> datetime:
        """When a market closes for a delivery day, in UTC; if continuous, for its last period."""
        clock = self.market_clock
        rules = clock.market(market)
        if rules.gate is None:
            return self.start_of(self.periods_of(day)[-1]) - clock.continuous_lead
        closes_on = day - rules.days_before * ONE_DAY
        return datetime.combine(closes_on, rules.gate, ZoneInfo(clock.timezone)).astimezone(UTC)

    def traded_periods(self, day: date, market: str) -> range:
        """The part of a delivery day that a market trades."""
        clock, periods = self.market_clock, self.periods_of(day)
        since = clock.market(market).delivers_from
        if since is None:
            return periods
        return range(_period(self, day, since, clock.timezone), periods.stop)

    def open_periods(self, day: date, market: str, now: datetime) -> range:
        """The part that it still takes orders for."""
        periods = self.traded_periods(day, market)
        if self.market_clock.market(market).gate is None:
            first = self.period_at(now + self.market_clock.continuous_lead) + 1
            return range(min(max(first, periods.start), periods.stop), periods.stop)
        return periods if now < self.gate(day, market) else range(periods.stop, periods.stop)

    def open_markets(self, day: date, now: datetime) -> list[str]:
        """Those that still take orders for a delivery day, in the order in which they close."""
        names = (market.name for market in self.market_clock.markets)
        return [name for name in names if self.open_periods(day, name, now)]

    def is_holiday(self, day: date) -> bool:
        """At the site. Never on a Sunday, because some countries list every one."""
        return day.weekday() != SUNDAY and day in _holidays(self.country, day.year)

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
def _period(calendar: MarketCalendar, day: date, wall_time: time, timezone: str) -> int:
    return calendar.period_at(datetime.combine(day, wall_time, ZoneInfo(timezone)))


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
    winter_start = calendar.start_of(calendar.periods_of(date(day.year, 1, 15)).start)
    usual_start = _minute_of_day(winter_start.astimezone(zone))
    columns = []
    for period in calendar.periods_of(day):
        wall = calendar.start_of(period).astimezone(zone)
        slot = (_minute_of_day(wall) - usual_start) % (24 * 60) // calendar.period_minutes
        holiday, known = calendar.is_holiday(wall.date()), calendar.published_until(period)
        columns.append((day.toordinal(), slot, wall.weekday(), holiday, known))
    return np.ascontiguousarray(np.array(columns, dtype=np.int64).T)


def _minute_of_day(moment: datetime) -> int:
    return moment.hour * 60 + moment.minute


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
