"""A building with heat pumps and thermal mass, under economic model predictive control."""

import math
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

DESIGN_OUTDOOR_C = -14.0
"""Below this, the heat pumps at full power no longer hold the middle of the comfort band."""
MARGIN_C = 0.3
"""The controller plans this far inside the comfort band."""
APPLIANCE_SHARE = 0.15
WALL_COUPLING = 1.5
"""Conductance from the rooms to the deep walls, over that from the rooms to the outdoors."""
WALL_HOURS = 30.0


@dataclass(frozen=True)
class BuildingDesign:
    max_kw: float
    time_constant_hours: float = 45.0
    coolest_c: float = 19.0
    warmest_c: float = 24.0
    horizon_hours: float = 24.0
    full_swing_per_mwh: float = 45.0
    """The price difference that takes the heat pumps from off to full."""
    noise: float = 0.07


class HeatPumpBuilding:
    """Rooms and deep walls are two heat stores; the controller knows only the first.

        C·dT/dt = COP(T_out)·P + gains − UA·(T − T_out) − H·(T − T_wall)

    Appliances, which ignore the price, share the meter.
    """

    group: str | None = None

    def __init__(
        self, asset_id: str, design: BuildingDesign, surroundings: Surroundings, seed: int
    ) -> None:
        hours = surroundings.period_hours
        self.asset_id, self.max_kw, self.design = asset_id, design.max_kw, design
        self._middle_c = (design.coolest_c + design.warmest_c) / 2
        self.indoor_c = self._wall_c = self._middle_c
        self._hours = hours
        self.most_kwh = (1 - APPLIANCE_SHARE) * design.max_kw * hours
        coldest_heat_kwh = self.most_kwh * float(_cop(np.array(DESIGN_OUTDOOR_C)))
        self._loss_kwh_per_c = coldest_heat_kwh / (self._middle_c - DESIGN_OUTDOOR_C)
        self._mass_kwh_per_c = self._loss_kwh_per_c * design.time_constant_hours / hours
        capacity = self._mass_kwh_per_c * (design.warmest_c - design.coolest_c - 2 * MARGIN_C)
        stiffness = design.full_swing_per_mwh / (self.most_kwh * 3.0**2)
        # Planning without the leak values comfort at what it costs: a flat price holds the middle.
        self._store = StoreDesign(capacity, capacity / 2, 1.0, stiffness)
        self._zeros = np.zeros(round(design.horizon_hours / hours))
        self._cop = Profile(surroundings, _conditions_cop)
        self._free_c = Profile(surroundings, _free_running_c)
        self._appliances = Profile(surroundings, _appliance_use)
        self._draughts = Disturbance(seed, hours, noise=design.noise, memory_hours=5)
        self._occupants = Disturbance(seed + 1, hours, noise=0.08)

    @property
    def state_of_charge(self) -> float:
        """Where the rooms are in the comfort band."""
        coolest_c, warmest_c = self.design.coolest_c, self.design.warmest_c
        return min(max((self.indoor_c - coolest_c) / (warmest_c - coolest_c), 0.0), 1.0)

    def step(self, start: datetime, prices: Floats) -> float:
        heat_pump_kwh = self.plan(start, prices)
        return heat_pump_kwh + self.advance(start, heat_pump_kwh)

    def plan(self, start: datetime, prices: Floats) -> float:
        """The kWh that the controller gives the heat pumps, from 0 to `most_kwh`."""
        zeros, floor_c = self._zeros, self.design.coolest_c + MARGIN_C
        cop, free_c = self._cop.ahead(start, len(zeros)), self._free_c.ahead(start, len(zeros))
        holding_kwh = self._loss_kwh_per_c * (self._middle_c - free_c)
        horizon = Horizon(
            price_per_mwh=planning_prices(prices, len(zeros)) / cop,
            friction_per_mwh=zeros,
            usual_kwh=holding_kwh,
            least_kwh=zeros,
            most_kwh=self.most_kwh * cop,
            outflow_kwh=holding_kwh,
        )
        level_kwh = self._mass_kwh_per_c * (self.indoor_c - floor_c)
        return best_inflow(self._store, horizon, level_kwh) / float(cop[0])

    def advance(self, start: datetime, heat_pump_kwh: float) -> float:
        """Move the temperatures on by one period, and return the appliances' kWh."""
        outwards_c = (self.indoor_c - self._free_c.at(start)) * self._draughts.draw()
        inwards_c = self.indoor_c - self._wall_c
        lost_kwh = self._loss_kwh_per_c * (outwards_c + WALL_COUPLING * inwards_c)
        self.indoor_c += (heat_pump_kwh * self._cop.at(start) - lost_kwh) / self._mass_kwh_per_c
        self._wall_c += inwards_c * -math.expm1(-self._hours / WALL_HOURS)
        in_use = min(self._appliances.at(start) * self._occupants.draw(), 1.0)
        return in_use * APPLIANCE_SHARE * self.max_kw * self._hours


def _cop(outdoor_c: Floats) -> Floats:
    return np.clip(3.0 + 0.06 * outdoor_c, 1.5, 4.5)


def _conditions_cop(conditions: Conditions) -> Floats:
    return _cop(conditions.temperature_c)


def _free_running_c(conditions: Conditions) -> Floats:
    """Where sun, people and the outdoors alone would take the rooms."""
    return conditions.temperature_c + 1.0 + 2.5 * bump(conditions.clock_hours, 13, 3)


def _appliance_use(conditions: Conditions) -> Floats:
    clock, working = conditions.clock_hours, conditions.working_day
    return 0.35 + 0.2 * bump(clock, 9.5 - 2 * working, 2) + 0.4 * bump(clock, 18.5, 2.5)
