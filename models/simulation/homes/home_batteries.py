"""A home battery under an optimiser that counts losses and wear, as Predbat and EMHASS do."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numba import njit

from flexcast.models.arrays import Floats
from flexcast.models.billing import KWH_PER_MWH
from flexcast.models.simulation.surroundings import Moment

LOAD_MEMORY_DAYS = 4
BISECTIONS = 26
VALUE_LIMIT_PER_MWH = 8000.0
RAMP_PER_MWH = 0.2
"""Each decision turns over this little a price difference, which makes the optimum unique."""


@dataclass(frozen=True)
class HomeBatteryDesign:
    power_kw: float = 4.0
    capacity_kwh: float = 10.0
    efficiency: float = 0.95
    """Each way."""
    wear_per_mwh: float = 10.0
    """Each way."""
    export_loss_per_mwh: float = 60.0
    """How much less an export earns than an import costs, for tariffs and taxes."""


class _Limits(NamedTuple):
    most_kwh: float
    capacity_kwh: float
    efficiency: float
    wear_per_mwh: float
    export_loss_per_mwh: float


class HomeBattery:
    """It sees the home's present load, and expects the rest to be as on recent days."""

    def __init__(self, design: HomeBatteryDesign, period_hours: float) -> None:
        self.max_kw, self.other_cost = design.power_kw, 0.0
        self.stored_kwh = design.capacity_kwh / 2
        self._limits = _Limits(
            design.power_kw * period_hours * design.efficiency,
            design.capacity_kwh,
            design.efficiency,
            design.wear_per_mwh,
            design.export_loss_per_mwh,
        )
        self._usual_kwh = np.zeros(round(24 / period_hours))

    def step(self, moment: Moment, prices: Floats, load_kwh: float) -> float:
        limits, slot = self._limits, moment.period % len(self._usual_kwh)
        inflow_kwh = _best_inflow(*limits, prices, self._usual_kwh, slot, load_kwh, self.stored_kwh)
        inflow_kwh = min(max(inflow_kwh, -self.stored_kwh), limits.capacity_kwh - self.stored_kwh)
        self._usual_kwh[slot] += (load_kwh - self._usual_kwh[slot]) / LOAD_MEMORY_DAYS
        self.stored_kwh += inflow_kwh
        self.other_cost += limits.wear_per_mwh * abs(inflow_kwh) / KWH_PER_MWH
        return inflow_kwh / limits.efficiency if inflow_kwh > 0 else inflow_kwh * limits.efficiency


@njit(cache=True)
def _best_inflow(
    most_kwh: float,
    capacity_kwh: float,
    efficiency: float,
    wear_per_mwh: float,
    export_loss_per_mwh: float,
    prices: Floats,
    usual_kwh: Floats,
    slot: int,
    load_kwh: float,
    stored_kwh: float,
) -> float:
    """Bisection on the value of stored energy, as in `storage_programme`, with four steps in place
    of a slope: sell, cover the load, store the surplus, buy. It plans a day or more ahead, with
    the mean price for those unpublished, to end half full.
    """
    periods, later_per_mwh = max(len(prices), len(usual_kwh)), prices.mean()
    low, high, inflow = -VALUE_LIMIT_PER_MWH, VALUE_LIMIT_PER_MWH, 0.0
    for _ in range(BISECTIONS):
        value, wanted = (low + high) / 2, capacity_kwh / 2
        buys_below = (value - wear_per_mwh) * efficiency
        sells_above = (value + wear_per_mwh) / efficiency
        for t in range(periods - 1, -1, -1):
            bought = prices[t] if t < len(prices) else later_per_mwh
            sold = bought - export_loss_per_mwh
            load = usual_kwh[(slot + t) % len(usual_kwh)] if t else load_kwh
            surplus = min(max(-load, 0.0) * efficiency, most_kwh)
            need = min(max(load, 0.0) / efficiency, most_kwh)
            inflow = (
                surplus * _step(buys_below - sold)
                + (most_kwh - surplus) * _step(buys_below - bought)
                - need * _step(bought - sells_above)
                - (most_kwh - need) * _step(sold - sells_above)
            )
            wanted = min(max(wanted, 0.0), capacity_kwh) - inflow
        if wanted > stored_kwh:
            low = value
        else:
            high = value
    return inflow


@njit(cache=True, inline="always")
def _step(gain_per_mwh: float) -> float:
    return min(max(gain_per_mwh * (1 / RAMP_PER_MWH), 0.0), 1.0)
