"""Loads that follow the clock and the weather, and ignore the price."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from flexcast.models.arrays import Floats
from flexcast.models.simulation.surroundings import Conditions, Disturbance, Profile, Surroundings
from flexcast.models.simulation.synthetic import bump


@dataclass(frozen=True)
class LoadDesign:
    max_kw: float
    shape: Callable[[Conditions], Floats]
    """The expected load, as a share of `max_kw`."""
    noise: float = 0.07


class InflexibleLoad:
    group: str | None = None

    def __init__(
        self, asset_id: str, design: LoadDesign, surroundings: Surroundings, seed: int
    ) -> None:
        self.asset_id, self.max_kw = asset_id, design.max_kw
        self._most_kwh = design.max_kw * surroundings.period_hours
        self._shape = Profile(surroundings, design.shape)
        self._disturbance = Disturbance(seed, surroundings.period_hours, design.noise)

    def step(self, start: datetime, prices: Floats) -> float:
        return self._most_kwh * min(self._shape.at(start) * self._disturbance.draw(), 1.0)


def office(conditions: Conditions) -> Floats:
    clock, working = conditions.clock_hours, conditions.working_day
    outdoor_c = conditions.temperature_c
    cooling = 0.012 * np.maximum(outdoor_c - 17, 0)
    return 0.24 + working * _between(clock, 7.5, 17) * (0.42 + cooling)


def factory(conditions: Conditions) -> Floats:
    clock, working = conditions.clock_hours, conditions.working_day
    return 0.3 + working * (0.4 * _between(clock, 6, 22) - 0.08 * bump(clock, 12, 0.8))


def homes(conditions: Conditions) -> Floats:
    clock, working = conditions.clock_hours, conditions.working_day
    outdoor_c = conditions.temperature_c
    morning = 0.17 * bump(clock, 9.5 - 2 * working, 1.6)
    daily = 0.22 + morning + 0.1 * bump(clock, 13, 3) + 0.36 * bump(clock, 18.3, 2.2)
    return daily * (1 + 0.012 * np.maximum(14 - outdoor_c, 0))


def _between(clock_hours: Floats, opens: float, closes: float) -> Floats:
    return (np.tanh(clock_hours - opens) - np.tanh(clock_hours - closes)) / 2
