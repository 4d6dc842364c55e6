"""A hot water tank behind a relay, whose script closes it in the day's cheapest hours."""

from dataclasses import dataclass

import numpy as np

from flexcast.models.arrays import Floats
from flexcast.models.simulation.homes.ranking import DayRanking
from flexcast.models.simulation.surroundings import Moment
from flexcast.models.simulation.synthetic import bump

RESERVE = 0.15
"""Below this share of the tank, it heats whatever the price."""
LOSS_PER_HOUR = 0.006


@dataclass(frozen=True)
class WaterHeaterDesign:
    element_kw: float = 3.0
    tank_kwh: float = 13.0
    daily_kwh: float = 7.0
    cheapest_hours: float = 4.0
    """24 leaves it to its thermostat."""


class WaterHeater:
    other_cost = 0.0

    def __init__(self, design: WaterHeaterDesign, period_hours: float, seed: int) -> None:
        self.max_kw = design.element_kw
        self._design, self._hours = design, period_hours
        self._random, self._ranking = np.random.default_rng(seed), DayRanking()
        clock = np.arange(0, 24, period_hours)
        habit = 0.1 + bump(clock, 7, 1.2) + bump(clock, 20, 2)
        self._usual_kwh = (design.daily_kwh * habit / habit.sum()).tolist()
        self._stored_kwh = design.tank_kwh / 2

    def step(self, moment: Moment, prices: Floats) -> float:
        design, hours = self._design, self._hours
        # Showers are few and large: a gamma variable of mean 1, whose sums ignore the period.
        lumps = self._random.standard_gamma(hours / 2) / (hours / 2)
        drawn_kwh = self._usual_kwh[int(moment.clock_hours / hours)] * lumps
        left_kwh = self._stored_kwh * (1 - LOSS_PER_HOUR * hours) - drawn_kwh
        cheaper, level, _ = self._ranking.place(moment, prices)
        closed = design.cheapest_hours >= 24 or (cheaper + level) * hours < design.cheapest_hours
        wanted_kwh = design.tank_kwh * (1 if closed else RESERVE) - left_kwh
        kwh = min(max(wanted_kwh, 0.0), self.max_kw * hours)
        self._stored_kwh = left_kwh + kwh
        return kwh
