"""What a home uses and makes whatever the price: its appliances, less its solar panels."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from flexcast.models.arrays import Floats
from flexcast.models.simulation import synthetic
from flexcast.models.simulation.surroundings import Moment, Surroundings

QUARTERS_PER_DAY = 96
MOST_KW = 9.0
APPLIANCE_KW = 2.0
APPLIANCE_SHARE = 0.4
"""Of the energy, which comes in bursts: ovens, kettles and washing."""
PANEL_YIELD = 0.95e-3
"""kW for each kW of panels and each W/m² on level ground."""


@dataclass(frozen=True, eq=False)
class Recording:
    """Measured kW for each quarter of an hour, from the start of a UTC day since 1970."""

    first_day: int
    kw: Floats

    def day(self, day: int) -> Floats:
        """It starts again when it runs out."""
        first = (day - self.first_day) * QUARTERS_PER_DAY
        return self.kw.take(np.arange(first, first + QUARTERS_PER_DAY), mode="wrap")


@dataclass(frozen=True)
class BaseLoadDesign:
    mean_kw: float = 0.45
    lateness_hours: float = 0.0
    panels_kw: float = 0.0
    recorded_load: Recording | None = None
    """In place of the load drawn from the first two fields."""
    recorded_sun: Recording | None = None
    """For each kW of panels, in place of what follows from the weather."""


class BaseLoad:
    """It is drawn a UTC day at a time, by the quarter of an hour whatever the period."""

    def __init__(self, design: BaseLoadDesign, surroundings: Surroundings, seed: int) -> None:
        self.max_kw = max(MOST_KW, design.panels_kw)
        self._design, self._surroundings = design, surroundings
        self._random = np.random.default_rng(seed)
        self._day: int | None = None
        self._kwh: list[float] = []

    def step(self, moment: Moment) -> float:
        periods = self._surroundings.periods_per_day
        day, offset = divmod(moment.period, periods)
        if day != self._day:
            kw = np.minimum(self._load_kw(day), MOST_KW) - self._panels_kw(day)
            self._day, self._kwh = day, (kw.reshape(periods, -1).sum(axis=1) / 4).tolist()
        return self._kwh[offset]

    def _load_kw(self, day: int) -> Floats:
        design, random = self._design, self._random
        if design.recorded_load is not None:
            return design.recorded_load.day(day)
        habit = _habit(self._surroundings, day, round(4 * design.lateness_hours))
        usual_kw = design.mean_kw * random.lognormal(0, 0.2) * habit
        starts = random.random(QUARTERS_PER_DAY) < usual_kw * (APPLIANCE_SHARE / APPLIANCE_KW / 3)
        bursts = np.convolve(starts, np.full(3, APPLIANCE_KW), "same")
        return (1 - APPLIANCE_SHARE) * usual_kw + bursts

    def _panels_kw(self, day: int) -> Floats | float:
        design = self._design
        if not design.panels_kw:
            return 0.0
        recorded = design.recorded_sun
        sun = _sun(self._surroundings, day) if recorded is None else recorded.day(day)
        clouds = self._random.uniform(0.8, 1.2, QUARTERS_PER_DAY)
        return design.panels_kw * np.minimum(sun * clouds, 1.0)


@lru_cache(maxsize=32)
def _habit(surroundings: Surroundings, day: int, late_quarters: int) -> Floats:
    """Of mean 1, roughly. Many homes share it."""
    conditions = surroundings.conditions(day)
    clock, working = conditions.clock_hours - late_quarters / 4, conditions.working_day
    morning = 0.6 * synthetic.bump(clock, 9.5 - 2.3 * working, 1.4)
    midday = (0.7 - 0.4 * working) * synthetic.bump(clock, 13, 3)
    daily = 0.48 + morning + midday + 1.25 * synthetic.bump(clock, 18.5, 2.2)
    return _by_quarter(surroundings, daily * (1 + 0.012 * (9 - conditions.temperature_c)))


@lru_cache(maxsize=4)
def _sun(surroundings: Surroundings, day: int) -> Floats:
    forecast = _by_quarter(surroundings, surroundings.conditions(day).irradiance_w_per_m2)
    hours = 24 * day + np.arange(QUARTERS_PER_DAY, dtype=np.float64) / 4
    return PANEL_YIELD * forecast * synthetic.unforeseen_sun(hours)


def _by_quarter(surroundings: Surroundings, values: Floats) -> Floats:
    periods = surroundings.periods_per_day
    return np.repeat(values[:periods], QUARTERS_PER_DAY // periods)
