"""A district heating network that stores heat in its own water, heated by electricity.

It follows the flexibility function of the district heating paper in Junker's thesis, equations
7 to 9, with its parameters for Zagreb. With X the water's temperature within its allowed range,
u the price scaled to ±1, and B and Y the heat demanded and generated as shares of the most:

    dX/dt = (Y − B) / C
    δ     = 2·logistic(Φ·(μ − X) − k·u·g) − 1,   g = 1 − exp(−λ·(X if u > 0 else 1 − X))
    Y     = B + Δ·δ·(1 − B if δ > 0 else B)

Unlike the other simulated assets, this one is close kin to a model that the learner can fit.
"""

import math
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from flexcast.models.arrays import Floats
from flexcast.models.simulation.surroundings import Conditions, Disturbance, Profile, Surroundings
from flexcast.models.simulation.synthetic import bump

USUAL_STATE = 0.5
"""μ."""
PRICE_MEMORY_HOURS = 24
TICKS_PER_CAPACITY = 20
"""The equation is stiff near the limits, so each period is cut into ticks of C over this."""


@dataclass(frozen=True)
class HeatNetworkDesign:
    max_kw: float
    capacity_hours: float = 0.4
    """C: how long full power takes to cross the allowed temperatures (±3.5 K in Zagreb)."""
    flexible_share: float = 1.0
    """Δ."""
    restoring: float = 4.0
    """Φ."""
    price_sensitivity: float = 5.0
    """k."""
    edge_sharpness: float = 50.0
    """λ."""
    swing_per_mwh: float = 60.0
    """The distance from the last day's mean price at which u reaches ±1."""


class HeatNetwork:
    group: str | None = None

    def __init__(
        self, asset_id: str, design: HeatNetworkDesign, surroundings: Surroundings, seed: int
    ) -> None:
        self.asset_id, self.max_kw = asset_id, design.max_kw
        self.state_of_charge = USUAL_STATE
        self._design = design
        self._hours = surroundings.period_hours
        self._ticks = math.ceil(TICKS_PER_CAPACITY * self._hours / design.capacity_hours)
        self._usual_per_mwh: float | None = None
        self._demand = Profile(surroundings, _heat_demand)
        self._disturbance = Disturbance(seed, self._hours, noise=0.04, memory_hours=5)

    def step(self, start: datetime, prices: Floats) -> float:
        demand = min(self._demand.at(start) * self._disturbance.draw(), 1.0)
        price = self._scaled(float(prices[0]))
        capacity_hours, before = self._design.capacity_hours, self.state_of_charge
        per_tick = self._hours / self._ticks / capacity_hours
        for _ in range(self._ticks):
            moved = self.state_of_charge + per_tick * self._surplus(demand, price)
            self.state_of_charge = min(max(moved, 0.0), 1.0)
        stored_hours = capacity_hours * (self.state_of_charge - before)
        return self.max_kw * (demand * self._hours + stored_hours)

    def _scaled(self, price_per_mwh: float) -> float:
        usual = price_per_mwh if self._usual_per_mwh is None else self._usual_per_mwh
        self._usual_per_mwh = usual + (price_per_mwh - usual) * self._hours / PRICE_MEMORY_HOURS
        return min(max((price_per_mwh - usual) / self._design.swing_per_mwh, -1.0), 1.0)

    def _surplus(self, demand: float, price: float) -> float:
        """Y − B."""
        design, state = self._design, self.state_of_charge
        appetite = -math.expm1(-design.edge_sharpness * (state if price > 0 else 1 - state))
        pull = (
            design.restoring * (USUAL_STATE - state) - design.price_sensitivity * price * appetite
        )
        change = math.tanh(pull / 2)
        return design.flexible_share * change * (1 - demand if change > 0 else demand)


def _heat_demand(conditions: Conditions) -> Floats:
    clock, outdoor_c = conditions.clock_hours, conditions.temperature_c
    hot_water = 0.1 + 0.05 * bump(clock, 7, 1.5) + 0.04 * bump(clock, 20, 2)
    return hot_water + 0.027 * np.maximum(16 - outdoor_c, 0)
