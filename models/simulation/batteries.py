"""A battery that trades on its price, behind the meter of a site with a load of its own."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np

from flexcast.models.arrays import Floats
from flexcast.models.billing import KWH_PER_MWH
from flexcast.models.simulation.inflexible import InflexibleLoad, LoadDesign
from flexcast.models.simulation.storage_programme import Horizon, StoreDesign, best_inflow
from flexcast.models.simulation.surroundings import Surroundings, planning_prices

SHORTEST_PLAN_HOURS = 12
FADE_PER_HOUR = 0.03 / 8760


@dataclass(frozen=True)
class BatteryDesign:
    power_kw: float
    site: LoadDesign
    storage_hours: float = 2.0
    efficiency: float = 0.95
    """Each way."""
    wear_per_mwh: float = 4.0
    """Each way."""
    full_swing_per_mwh: float = 12.0
    """The further price difference that takes it from idle to full power."""


class Battery:
    """It plans as far as prices are published, to end half full. It may export. Wear is a cost."""

    group: str | None = None

    def __init__(
        self, asset_id: str, design: BatteryDesign, surroundings: Surroundings, seed: int
    ) -> None:
        self.asset_id, self.max_kw = asset_id, design.power_kw + design.site.max_kw
        self.state_of_charge, self.other_cost = 0.5, 0.0
        self._design = design
        self._hours = surroundings.period_hours
        self._capacity_kwh = design.power_kw * design.storage_hours
        self._site = InflexibleLoad(asset_id, design.site, surroundings, seed)

    def step(self, start: datetime, prices: Floats) -> float:
        stored_kwh = self._plan(prices)
        charge = self.state_of_charge + stored_kwh / self._capacity_kwh
        self.state_of_charge = min(max(charge, 0.0), 1.0)
        self._capacity_kwh *= 1 - FADE_PER_HOUR * self._hours
        self.other_cost += self._design.wear_per_mwh * abs(stored_kwh) / KWH_PER_MWH
        efficiency = self._design.efficiency
        metered_kwh = stored_kwh / efficiency if stored_kwh > 0 else stored_kwh * efficiency
        return metered_kwh + self._site.step(start, prices)

    def _plan(self, prices: Floats) -> float:
        design, capacity_kwh = self._design, self._capacity_kwh
        price = planning_prices(prices, max(len(prices), round(SHORTEST_PLAN_HOURS / self._hours)))
        most_kwh = design.power_kw * self._hours * design.efficiency
        zeros = np.zeros(len(price))
        horizon = Horizon(
            price_per_mwh=price,
            friction_per_mwh=design.wear_per_mwh + (1 - design.efficiency) * np.abs(price),
            usual_kwh=zeros,
            least_kwh=zeros - most_kwh,
            most_kwh=zeros + most_kwh,
            outflow_kwh=zeros,
        )
        store = StoreDesign(
            capacity_kwh, capacity_kwh / 2, 1.0, design.full_swing_per_mwh / most_kwh
        )
        return best_inflow(store, horizon, self.state_of_charge * capacity_kwh)
