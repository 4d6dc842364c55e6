"""A water tower whose pumps are run by economic model predictive control."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np

from flexcast.models.arrays import Floats
from flexcast.models.simulation.storage_programme import Horizon, StoreDesign, best_inflow
from flexcast.models.simulation.surroundings import (
    Conditions,
    Disturbance,
    Profile,
    Surroundings,
    planning_prices,
)
from flexcast.models.simulation.synthetic import bump

RESERVE = 0.05
"""The share of the tank, at each end, that the controller leaves for its forecast's errors."""
DEMAND_MEMORY_DAYS = 5


@dataclass(frozen=True)
class TowerDesign:
    max_kw: float
    utilisation: float = 0.45
    """Mean demand over the pumps' power."""
    storage_hours: float = 9.0
    """How long a full tank meets the mean demand."""
    horizon_hours: float = 24.0
    full_swing_per_mwh: float = 25.0
    """The price difference that takes the pumps from off to full, given the pipes' friction."""
    noise: float = 0.08
    rising_losses: float = 0.0
    """How much more a litre takes at full flow than at a trickle, which the meter shows."""


class WaterTower:
    """Water is counted as the kWh that it takes to lift it.

    `demand` is one value per period from the first step on, in any unit, with NaN for gaps. It is
    scaled to the design and repeats when it runs out. Without it, demand is synthetic. Either way
    the controller knows only the demand of past days.
    """

    group: str | None = None

    def __init__(
        self,
        asset_id: str,
        design: TowerDesign,
        surroundings: Surroundings,
        seed: int,
        demand: Floats | None = None,
    ) -> None:
        hours = surroundings.period_hours
        self.asset_id, self.max_kw = asset_id, design.max_kw
        self.state_of_charge = 0.5
        self._design, self._surroundings = design, surroundings
        self._most_kwh = design.max_kw * hours
        self._mean_kwh = design.utilisation * self._most_kwh
        self._tank_kwh = design.storage_hours * design.utilisation * design.max_kw
        usable_kwh = self._tank_kwh * (1 - 2 * RESERVE)
        stiffness = design.full_swing_per_mwh / self._most_kwh
        self._store = StoreDesign(usable_kwh, usable_kwh / 2, 1.0, stiffness)
        self._ahead = np.arange(round(design.horizon_hours / hours))
        self._zeros = np.zeros(len(self._ahead))
        self._expected_kwh = np.full(surroundings.periods_per_day, self._mean_kwh)
        self._shape = Profile(surroundings, _town_demand)
        self._disturbance = Disturbance(seed, hours, noise=design.noise)
        self._recorded = None if demand is None else demand / np.nanmean(demand)
        self._steps = 0

    def step(self, start: datetime, prices: Floats) -> float:
        _, slot = self._surroundings.locate(start)
        level_kwh = self.state_of_charge * self._tank_kwh
        pumped_kwh = self._plan(slot, prices, level_kwh)
        drawn_kwh = self._mean_kwh * self._relative_demand(start)
        # Float switches overrule the plan at the top and the bottom of the tank.
        pumped_kwh = max(pumped_kwh, drawn_kwh - level_kwh)
        pumped_kwh = min(pumped_kwh, self._tank_kwh - level_kwh + drawn_kwh, self._most_kwh)
        self.state_of_charge = min(max((level_kwh + pumped_kwh - drawn_kwh) / self._tank_kwh, 0), 1)
        days = min(1 + self._steps // len(self._expected_kwh), DEMAND_MEMORY_DAYS)
        self._expected_kwh[slot] += (drawn_kwh - self._expected_kwh[slot]) / days
        self._steps += 1
        losses = self._design.rising_losses
        return pumped_kwh * (1 + losses * pumped_kwh / self._most_kwh) / (1 + losses)

    def _plan(self, slot: int, prices: Floats, level_kwh: float) -> float:
        zeros, store = self._zeros, self._store
        if losses := self._design.rising_losses:
            swing_per_mwh = 2 * losses * max(float(np.sum(prices)) / len(prices), 0.0)
            store = store._replace(stiffness=store.stiffness + swing_per_mwh / self._most_kwh)
        horizon = Horizon(
            price_per_mwh=planning_prices(prices, len(zeros)),
            friction_per_mwh=zeros,
            usual_kwh=zeros,
            least_kwh=zeros,
            most_kwh=zeros + self._most_kwh,
            outflow_kwh=self._expected_kwh.take(slot + self._ahead, mode="wrap"),
        )
        return best_inflow(store, horizon, level_kwh - RESERVE * self._tank_kwh)

    def _relative_demand(self, start: datetime) -> float:
        synthetic = self._shape.at(start) * self._disturbance.draw()
        if self._recorded is None:
            return synthetic
        recorded = float(self._recorded[self._steps % len(self._recorded)])
        return recorded if recorded >= 0 else synthetic


def _town_demand(conditions: Conditions) -> Floats:
    clock, working = conditions.clock_hours, conditions.working_day
    outdoor_c = conditions.temperature_c
    morning = 0.75 * bump(clock, 9.5 - 2 * working, 1.8)
    daily = 0.5 + morning + 0.5 * bump(clock, 13.5, 3.5) + 0.65 * bump(clock, 19.5, 2.3)
    return daily * (1 + 0.015 * np.maximum(outdoor_c - 16, 0))
