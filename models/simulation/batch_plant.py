"""Plant that must run for some hours before a daily deadline, and picks the cheapest."""

from dataclasses import dataclass
from datetime import date, datetime

import numpy as np
from numba import njit

from flexcast.models.arrays import Floats
from flexcast.models.simulation.surroundings import Disturbance, Surroundings, planning_prices


@dataclass(frozen=True)
class BatchDesign:
    max_kw: float
    run_hours: float = 6.0
    """A usual day's work."""
    opens_hour: float = 0.0
    window_hours: float = 24.0
    """From the opening to the deadline; at most 24."""
    least_run_hours: float = 0.0
    """Once started, it runs this long."""
    works_weekends: bool = True
    noise: float = 0.1


class BatchPlant:
    """It is on at full power or off. Under a flat price it starts as early as it may."""

    group: str | None = None

    def __init__(
        self, asset_id: str, design: BatchDesign, surroundings: Surroundings, seed: int
    ) -> None:
        self.asset_id, self.max_kw = asset_id, design.max_kw
        self._design, self._surroundings = design, surroundings
        self._hours = surroundings.period_hours
        self._run_periods = max(round(design.least_run_hours / self._hours), 1)
        self._orders = Disturbance(seed, self._hours, design.noise, memory_hours=30)
        self._job_day = self._runs_owed = self._committed_periods = 0

    def step(self, start: datetime, prices: Floats) -> float:
        design, moment, orders = self._design, self._surroundings.moment(start), self._orders.draw()
        day = moment.local_day - (moment.clock_hours < design.opens_hour)
        if day != self._job_day:
            works = design.works_weekends or date.fromordinal(day).weekday() < 5
            runs = design.run_hours * orders / (self._run_periods * self._hours)
            self._job_day, self._runs_owed = day, max(round(runs), 1) * works
        left_hours = design.window_hours - (moment.clock_hours - design.opens_hour) % 24
        if self._runs_owed and not self._committed_periods and left_hours > 0:
            ahead = planning_prices(prices, max(round(left_hours / self._hours), 1))
            if starts_now(ahead, self._runs_owed, self._run_periods):
                self._runs_owed, self._committed_periods = self._runs_owed - 1, self._run_periods
        if not self._committed_periods:
            return 0.0
        self._committed_periods -= 1
        return self.max_kw * self._hours


@njit(cache=True)
def starts_now(price_per_mwh: Floats, runs: int, run_periods: int) -> bool:
    """Whether the cheapest way to fit the runs in begins with one now, or time is short."""
    periods = len(price_per_mwh)
    if runs * run_periods >= periods:
        return True
    least = np.full((periods + 1, runs + 1), np.inf)  # From a period on, with so many runs left.
    least[:, 0] = 0.0
    for t in range(periods - run_periods, -1, -1):
        run = price_per_mwh[t : t + run_periods].sum()
        for left in range(1, runs + 1):
            least[t, left] = min(least[t + 1, left], run + least[t + run_periods, left - 1])
    return price_per_mwh[:run_periods].sum() + least[run_periods, runs - 1] <= least[1, runs] + 1e-6
