"""Plant that runs only below a fixed price: a boiler against gas, or a process with a margin."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from flexcast.models.arrays import Floats
from flexcast.models.billing import KWH_PER_MWH
from flexcast.models.simulation.surroundings import Conditions, Disturbance, Profile, Surroundings


def space_heat(conditions: Conditions) -> Floats:
    return 0.3 + 0.032 * np.maximum(16 - conditions.temperature_c, 0)


def round_the_clock(conditions: Conditions) -> Floats:
    return np.full(len(conditions.clock_hours), 0.9)


@dataclass(frozen=True)
class ThresholdDesign:
    max_kw: float
    limit_per_mwh: float = 45.0
    """What the gas, or the lost output, costs for each MWh of electricity that is not used."""
    demand: Callable[[Conditions], Floats] = space_heat
    """What it takes when it is on, as a share of `max_kw`."""
    least_run_hours: float = 0.0
    noise: float = 0.05


class ThresholdPlant:
    """It starts if the shortest run is below the limit on average, and stops above the limit."""

    group: str | None = None

    def __init__(
        self, asset_id: str, design: ThresholdDesign, surroundings: Surroundings, seed: int
    ) -> None:
        hours = surroundings.period_hours
        self.asset_id, self.max_kw, self.other_cost = asset_id, design.max_kw, 0.0
        self._limit_per_mwh, self._most_kwh = design.limit_per_mwh, design.max_kw * hours
        self._run_periods = max(round(design.least_run_hours / hours), 1)
        self._demand = Profile(surroundings, design.demand)
        self._disturbance = Disturbance(seed, hours, design.noise)
        self._periods_on = 0

    def step(self, start: datetime, prices: Floats) -> float:
        demand_kwh = self._most_kwh * min(self._demand.at(start) * self._disturbance.draw(), 1.0)
        if self._runs(prices):
            self._periods_on += 1
            return demand_kwh
        self._periods_on = 0
        self.other_cost += demand_kwh * self._limit_per_mwh / KWH_PER_MWH
        return 0.0

    def _runs(self, prices: Floats) -> bool:
        if 0 < self._periods_on < self._run_periods:
            return True
        if prices[0] >= self._limit_per_mwh:
            return False
        return self._periods_on > 0 or prices[: self._run_periods].mean() < self._limit_per_mwh
