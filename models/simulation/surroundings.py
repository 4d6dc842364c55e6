"""What acts on a simulated asset besides its price: the clock, the weather, noise and drift."""

import math
from collections.abc import Callable
from datetime import UTC, datetime, time, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from flexcast.models.arrays import Floats
from flexcast.models.simulation import synthetic

LOOK_AHEAD_HOURS = 48
DRIFT_MEMORY_HOURS = 30 * 24


class Conditions(NamedTuple):
    """One value for each period of a span."""

    clock_hours: Floats
    """Local time of day at the period's middle."""
    working_day: Floats
    """1 from Monday to Friday, else 0."""
    temperature_c: Floats
    irradiance_w_per_m2: Floats
    """As it was forecast."""
    month: Floats


class Moment(NamedTuple):
    """One period, for controllers that go by the clock."""

    period: int
    """Since 1970."""
    local_day: int
    clock_hours: float
    """Local time of day at the period's start."""
    periods_left_today: int
    """With this one."""
    temperature_c: float


class Surroundings:
    """The clock and the weather that a fleet shares.

    `temperature` and `irradiance` are asked up to three days ahead. Where one is absent or gives
    NaN, the weather is that of `synthetic`, with seed 0.
    """

    def __init__(
        self,
        period: timedelta,
        temperature: Callable[[datetime], float] | None = None,
        timezone: str = "Europe/Copenhagen",
        irradiance: Callable[[datetime], float] | None = None,
    ) -> None:
        self.period_hours = period / timedelta(hours=1)
        self.periods_per_day = round(24 / self.period_hours)
        self._period = period
        self._temperature, self._irradiance = temperature, irradiance
        self._zone = ZoneInfo(timezone)
        self._days: dict[int, Conditions] = {}
        self._latest: tuple[datetime, Moment] | None = None

    def moment(self, start: datetime) -> Moment:
        """Worked out once for the whole fleet, whose assets all ask in turn."""
        if self._latest is None or self._latest[0] != start:
            day, offset = self.locate(start)
            wall = start.astimezone(self._zone)
            midnight = datetime.combine(wall.date() + timedelta(days=1), time(0), self._zone)
            moment = Moment(
                period=day * self.periods_per_day + offset,
                local_day=wall.toordinal(),
                clock_hours=wall.hour + wall.minute / 60,
                periods_left_today=math.ceil((midnight.astimezone(UTC) - start) / self._period),
                temperature_c=float(self.conditions(day).temperature_c[offset]),
            )
            self._latest = start, moment
        return self._latest[1]

    def locate(self, start: datetime) -> tuple[int, int]:
        """The UTC day since 1970, and the period within it."""
        return divmod(round(start.timestamp() / 3600 / self.period_hours), self.periods_per_day)

    def conditions(self, day: int) -> Conditions:
        """For a UTC day and the `LOOK_AHEAD_HOURS` after it."""
        if day not in self._days:
            self._days[day] = self._read(datetime.fromtimestamp(day * 86_400, UTC))
        return self._days[day]

    def _read(self, midnight: datetime) -> Conditions:
        count = round((24 + LOOK_AHEAD_HOURS) / self.period_hours)
        starts = [midnight + n * self._period for n in range(count)]
        middles = [(start + self._period / 2).astimezone(self._zone) for start in starts]
        hours = np.array([start.timestamp() / 3600 for start in starts])
        sunshine = synthetic.irradiance_w_per_m2(hours + self.period_hours / 2)
        return Conditions(
            np.array([middle.hour + middle.minute / 60 for middle in middles]),
            np.array([float(middle.weekday() < 5) for middle in middles]),
            _given_or(synthetic.temperature_c(hours), self._temperature, starts),
            _given_or(sunshine, self._irradiance, starts),
            np.array([float(middle.month) for middle in middles]),
        )


def _given_or(
    made_up: Floats, weather: Callable[[datetime], float] | None, starts: list[datetime]
) -> Floats:
    if weather is None:
        return made_up
    given = np.array([weather(start) for start in starts], dtype=np.float64)
    return np.where(np.isnan(given), made_up, given)


class Profile:
    """Something that follows from the conditions, such as an expected load. Worked out daily."""

    def __init__(self, surroundings: Surroundings, shape: Callable[[Conditions], Floats]) -> None:
        self._surroundings = surroundings
        self._shape = shape
        self._day: int | None = None
        self._values: Floats = np.empty(0)

    def ahead(self, start: datetime, periods: int) -> Floats:
        surroundings = self._surroundings
        day, offset = divmod(surroundings.moment(start).period, surroundings.periods_per_day)
        if day != self._day:
            self._day, self._values = day, self._shape(surroundings.conditions(day))
        return self._values[offset : offset + periods]

    def at(self, start: datetime) -> float:
        return float(self.ahead(start, 1)[0])


class Disturbance:
    """A factor around 1: noise that lasts some hours, on a drift that lasts about a month.

    Both are Ornstein-Uhlenbeck processes in the logarithm, so their size does not depend on the
    period. The draws do not depend on prices either: every strategy meets the same luck.
    """

    def __init__(
        self,
        seed: int,
        period_hours: float,
        noise: float,
        memory_hours: float = 3.0,
        drift: float = 0.04,
    ) -> None:
        self._random = np.random.default_rng(seed)
        self._noise_kept = math.exp(-period_hours / memory_hours)
        self._drift_kept = math.exp(-period_hours / DRIFT_MEMORY_HOURS)
        self._noise_step = noise * math.sqrt(1 - self._noise_kept**2)
        self._drift_step = drift * math.sqrt(1 - self._drift_kept**2)
        self._noise = self._drift = 0.0

    def draw(self) -> float:
        """The factor for the next period."""
        normal = self._random.standard_normal
        self._noise = self._noise_kept * self._noise + self._noise_step * normal()
        self._drift = self._drift_kept * self._drift + self._drift_step * normal()
        return math.exp(self._noise + self._drift)


class Spells:
    """Spans that begin and end at random, such as outages. They do not depend on prices."""

    def __init__(self, seed: int, period_hours: float, per_year: float, mean_days: float) -> None:
        self._random = np.random.default_rng(seed)
        self._gap_periods = synthetic.HOURS_PER_YEAR / period_hours / per_year if per_year else None
        self._mean_periods = mean_days * 24 / period_hours
        self._begins = self._ends = -math.inf

    def cover(self, period: int) -> bool:
        """Periods are asked about in order."""
        if self._gap_periods is None:
            return False
        if period >= self._ends:
            self._begins = period + self._random.exponential(self._gap_periods)
            self._ends = self._begins + self._random.exponential(self._mean_periods)
        return period >= self._begins


def planning_prices(prices: Floats, periods: int) -> Floats:
    """Exactly `periods` prices, with the mean of the published ones for those still unknown."""
    if len(prices) >= periods:
        return np.array(prices[:periods], dtype=np.float64)
    padded = np.full(periods, np.sum(prices) / len(prices), dtype=np.float64)
    padded[: len(prices)] = prices
    return padded
