"""Supply and demand curves. Quantities are MWh, prices are per MWh."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from flexcast.models.arrays import Floats
from flexcast.models.negotiation.scenario_file import Supplier


class Demand(Protocol):
    @property
    def range_mwh(self) -> tuple[float, float]:
        """The least and the most that any price makes it buy."""

    def price_per_mwh(self, mwh: float) -> float:
        """What it would pay for a quantity."""

    def mwh(self, price_per_mwh: float) -> float:
        """What it would buy at a price."""


@dataclass(frozen=True)
class BudgetDemand:
    """Spends a fixed sum β, so p = β / Q (57.1). Several such buyers act as one with their sum."""

    budget: float

    @property
    def range_mwh(self) -> tuple[float, float]:
        return 0.0, math.inf

    def price_per_mwh(self, mwh: float) -> float:
        return self.budget / mwh

    def mwh(self, price_per_mwh: float) -> float:
        return self.budget / price_per_mwh


@dataclass(frozen=True)
class TabledDemand:
    """Straight lines between points, of rising price and falling quantity."""

    prices_per_mwh: Floats
    quantities_mwh: Floats

    @property
    def range_mwh(self) -> tuple[float, float]:
        return float(self.quantities_mwh[-1]), float(self.quantities_mwh[0])

    def price_per_mwh(self, mwh: float) -> float:
        return float(np.interp(-mwh, -self.quantities_mwh, self.prices_per_mwh))

    def mwh(self, price_per_mwh: float) -> float:
        return float(np.interp(price_per_mwh, self.prices_per_mwh, self.quantities_mwh))


def total_cost(supplier: Supplier, mwh: float) -> float:
    """c_o + c_v·(1 + α·Q)·Q + g·Q (57.2)."""
    running_per_mwh = supplier.running_cost_per_mwh * (1 + supplier.losses_per_mwh * mwh)
    return supplier.fixed_cost + (running_per_mwh + supplier.profit_per_mwh) * mwh


def asking_price_per_mwh(supplier: Supplier, mwh: float) -> float:
    """The total cost spread over the quantity (57.3)."""
    return total_cost(supplier, mwh) / mwh


def offered_mwh(supplier: Supplier, price_per_mwh: float) -> float:
    """The most that a price pays for: the larger root of 57.3, or nothing if there is none."""
    margin = price_per_mwh - supplier.running_cost_per_mwh - supplier.profit_per_mwh
    curvature = supplier.running_cost_per_mwh * supplier.losses_per_mwh
    discriminant = margin**2 - 4 * curvature * supplier.fixed_cost
    if margin <= 0 or discriminant < 0:
        return 0.0
    return (margin + math.sqrt(discriminant)) / (2 * curvature) if curvature else math.inf
