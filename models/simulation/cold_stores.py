"""Cold rooms whose on/off thermostats have their setpoint moved by a simple price rule."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal

import numpy as np
from numba import njit

from flexcast.models.arrays import Bools, Floats
from flexcast.models.simulation.surroundings import Conditions, Disturbance, Profile, Surroundings
from flexcast.models.simulation.synthetic import bump

ROOMS = 24
HYSTERESIS = 0.06
"""Half the thermostats' dead band, as a share of the allowed temperature range."""
TICK_HOURS = 1 / 12


@dataclass(frozen=True)
class ColdStoreDesign:
    max_kw: float
    storage_hours: float = 2.5
    """How long full power takes to cross the allowed range, with no heat coming in."""
    compares_with: Literal["coming", "past"] = "coming"
    """The rule sets the price against the mean of the coming hours, or of the past ones."""
    window_hours: float = 12.0
    trigger_per_mwh: float = 10.0
    """This much cheaper, the rooms are cooled to the bottom; this much dearer, they coast."""
    noise: float = 0.06


class ColdStore:
    """Rooms fall into step after each change of setpoint, which gives a ringing rebound."""

    group: str | None = None

    def __init__(
        self, asset_id: str, design: ColdStoreDesign, surroundings: Surroundings, seed: int
    ) -> None:
        random = np.random.default_rng([seed, 1])
        self.asset_id, self.max_kw = asset_id, design.max_kw
        self._design = design
        self._hours = surroundings.period_hours
        self._window = round(design.window_hours / self._hours)
        self._past_per_mwh: float | None = None
        self._cold = 0.5 + random.uniform(-HYSTERESIS, HYSTERESIS, ROOMS)
        self._running = random.random(ROOMS) < 0.5
        self._per_tick = TICK_HOURS / design.storage_hours * random.uniform(0.7, 1.3, ROOMS)
        self._duty = Profile(surroundings, _cooling_duty)
        self._doors = Disturbance(seed, self._hours, noise=design.noise)

    @property
    def state_of_charge(self) -> float:
        return min(max(float(self._cold.mean()), 0.0), 1.0)

    def step(self, start: datetime, prices: Floats) -> float:
        duty = self._duty.at(start) * self._doors.draw()
        ticks = max(round(self._hours / TICK_HOURS), 1)
        setpoint = self._setpoint(prices)
        share_on = _cycle(self._cold, self._running, self._per_tick, setpoint, duty, ticks)
        return share_on * self.max_kw * self._hours

    def _setpoint(self, prices: Floats) -> float:
        price = float(prices[0])
        if self._design.compares_with == "coming":
            coming = prices[: self._window]
            reference = float(np.sum(coming)) / len(coming)
        else:
            reference = price if self._past_per_mwh is None else self._past_per_mwh
            self._past_per_mwh = reference + (price - reference) / self._window
        if abs(price - reference) < self._design.trigger_per_mwh:
            return 0.5
        return 0.9 if price < reference else 0.1


@njit(cache=True)
def _cycle(
    cold: Floats, running: Bools, per_tick: Floats, setpoint: float, duty: float, ticks: int
) -> float:
    """Run the thermostats in place, and return the share of the time that compressors ran."""
    ticks_on = 0
    for room in range(len(cold)):
        for _ in range(ticks):
            if abs(cold[room] - setpoint) > HYSTERESIS:
                running[room] = cold[room] < setpoint
            heat_in = duty * (0.95 + 0.1 * cold[room])
            cold[room] += per_tick[room] * (running[room] - heat_in)
            ticks_on += running[room]
    return ticks_on / (ticks * len(cold))


def _cooling_duty(conditions: Conditions) -> Floats:
    clock, working = conditions.clock_hours, conditions.working_day
    outdoor_c = conditions.temperature_c
    return 0.36 + 0.007 * outdoor_c + 0.12 * working * bump(clock, 12, 3.5)
