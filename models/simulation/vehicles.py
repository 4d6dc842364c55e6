"""A car park of electric vehicles that must be charged by the time they leave."""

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

ARRIVAL_SPREAD_HOURS = 3.0
STANDBY_SHARE = 0.02


@dataclass(frozen=True)
class CarParkDesign:
    max_kw: float
    arrival_hour: float = 16.0
    stay_hours: float = 15.0
    """From the first arrival to the last departure; at most 22."""
    need_hours: float = 4.5
    """A mild working day's energy, in hours at full power."""
    weekend_share: float = 0.6
    full_swing_per_mwh: float = 20.0
    """The price difference that takes the chargers from off to full."""
    noise: float = 0.1


class CarPark:
    """The day's need is known on arrival, and is larger in the cold. A flat price spreads it."""

    group: str | None = None

    def __init__(
        self, asset_id: str, design: CarParkDesign, surroundings: Surroundings, seed: int
    ) -> None:
        self.asset_id, self.max_kw = asset_id, design.max_kw
        self._design = design
        self._periods_per_day = surroundings.periods_per_day
        self._standby_kwh = STANDBY_SHARE * design.max_kw * surroundings.period_hours
        self._most_kwh = design.max_kw * surroundings.period_hours - self._standby_kwh
        self._plugged_in = Profile(surroundings, self._share_plugged_in)
        self._need = Profile(surroundings, self._need_kwh)
        self._driving = Disturbance(seed, surroundings.period_hours, design.noise, memory_hours=12)
        self._owed_kwh: float | None = None

    def step(self, start: datetime, prices: Floats) -> float:
        driving = self._driving.draw()
        plugged_in = self._plugged_in.ahead(start, self._periods_per_day)
        if plugged_in[0] == 0:
            self._owed_kwh = None
            return self._standby_kwh
        most_kwh = self._most_kwh * plugged_in[: int(plugged_in.argmin())]
        if self._owed_kwh is None:
            self._owed_kwh = min(self._need.at(start) * driving, float(most_kwh.sum()))
        charged_kwh = self._plan(prices, most_kwh, self._owed_kwh)
        self._owed_kwh = max(self._owed_kwh - charged_kwh, 0.0)
        return charged_kwh + self._standby_kwh

    def _plan(self, prices: Floats, most_kwh: Floats, owed_kwh: float) -> float:
        zeros = np.zeros(len(most_kwh))
        horizon = Horizon(
            price_per_mwh=planning_prices(prices, len(most_kwh)),
            friction_per_mwh=zeros,
            usual_kwh=most_kwh * (owed_kwh / most_kwh.sum()),
            least_kwh=zeros,
            most_kwh=most_kwh,
            outflow_kwh=zeros,
        )
        store = StoreDesign(
            owed_kwh, owed_kwh, 1.0, self._design.full_swing_per_mwh / self._most_kwh
        )
        return best_inflow(store, horizon, 0.0)

    def _share_plugged_in(self, conditions: Conditions) -> Floats:
        since_hours = (conditions.clock_hours - self._design.arrival_hour) % 24
        left_hours = self._design.stay_hours - since_hours
        return np.clip(np.minimum(since_hours / ARRIVAL_SPREAD_HOURS, left_hours / 1.5), 0, 1)

    def _need_kwh(self, conditions: Conditions) -> Floats:
        design = self._design
        traffic = np.where(conditions.working_day > 0, 1.0, design.weekend_share)
        cold = 1 + 0.012 * np.maximum(15 - conditions.temperature_c, 0)
        return design.need_hours * design.max_kw * traffic * cold
