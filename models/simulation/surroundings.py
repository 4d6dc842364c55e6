"""What acts on a simulated asset besides its price: the clock, the weather, noise and drift."""

import math
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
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


class Surroundings:
    """The clock and the weather that a fleet shares.

    `temperature` is asked up to three days ahead. Where it is absent or gives NaN, the weather is
    `synthetic.temperature_c` with seed 0.
    """

    def __init__(
        self,
        period: timedelta,
        temperature: Callable[[datetime], float] | None = None,
        timezone: str = "Europe/Copenhagen",
    ) -> None:
        self.period_hours = period / timedelta(hours=1)
        self.periods_per_day = round(24 / self.period_hours)
        self._period = period
        self._temperature = temperature
        self._zone = ZoneInfo(timezone)
        self._days: dict[int, Conditions] = {}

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
        outdoor_c = synthetic.temperature_c(np.array([s.timestamp() / 3600 for s in starts]))
        if self._temperature is not None:
            given_c = np.array([self._temperature(start) for start in starts], dtype=np.float64)
            outdoor_c = np.where(np.isnan(given_c), outdoor_c, given_c)
        return Conditions(
            np.array([middle.hour + middle.minute / 60 for middle in middles]),
            np.array([float(middle.weekday() < 5) for middle in middles]),
            outdoor_c,
        )


class Profile:
    """Something that follows from the conditions, such as an expected load. Worked out daily."""

    def __init__(self, surroundings: Surroundings, shape: Callable[[Conditions], Floats]) -> None:
        self._surroundings = surroundings
        self._shape = shape
        self._day: int | None = None
        self._values: Floats = np.empty(0)

    def ahead(self, start: datetime, periods: int) -> Floats:
        day, offset = self._surroundings.locate(start)
        if day != self._day:
            self._day, self._values = day, self._shape(self._surroundings.conditions(day))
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


def planning_prices(prices: Floats, periods: int) -> Floats:
    """Exactly `periods` prices, with the mean of the published ones for those still unknown."""
    if len(prices) >= periods:
        return np.array(prices[:periods], dtype=np.float64)
    padded = np.full(periods, np.sum(prices) / len(prices), dtype=np.float64)
    padded[: len(prices)] = prices
    return padded
