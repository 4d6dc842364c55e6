"""The score: what one way of buying and pricing cost in all.

total cost = Σ spot·used + imbalance fee·Σ |used − bought| + intraday fee·Σ traded + other costs
"""

from dataclasses import dataclass

import numpy as np

from flexcast.models import settlement
from flexcast.models.arrays import Floats, Ints
from flexcast.models.billing import KWH_PER_MWH
from flexcast.models.market.fees import Fees

LEAST_ENERGY_SHARE = 0.96
"""A choice. Moving energy changes the total by less; going without it is no saving."""


@dataclass(frozen=True)
class Account:
    """A fleet's totals over N periods and D days."""

    fees: Fees
    spot_per_mwh: Floats
    imbalance_per_mwh: Floats
    """NaN where there is none."""
    used_kwh: Floats
    bought_kwh: Floats
    """The final position."""
    intraday_kwh: Floats
    """Σ |volume| of each period's intraday trades."""
    other_cost_by_day: Floats
    """(D,): what the assets report besides electricity, such as gas."""

    @property
    def cost(self) -> float:
        """Σ spot price × energy used."""
        return float(self.spot_per_mwh @ self.used_kwh) / KWH_PER_MWH

    @property
    def imbalance_fees(self) -> float:
        return float(self._imbalance_fees.sum())

    @property
    def intraday_fees(self) -> float:
        return float(self._intraday_fees.sum())

    @property
    def other_cost(self) -> float:
        return float(self.other_cost_by_day.sum())

    @property
    def total_cost(self) -> float:
        return self.cost + self.imbalance_fees + self.intraday_fees + self.other_cost

    @property
    def settled_cost(self) -> float:
        """The purchase at the spot price, and the rest at the imbalance price (Junker, eq. 5)."""
        prices = self.spot_per_mwh, self.imbalance_per_mwh
        return settlement.settled_cost(self.bought_kwh, self.used_kwh, *prices)

    @property
    def settled_total_cost(self) -> float:
        """The total with real imbalance prices in place of the imbalance fee."""
        return self.settled_cost + self.intraday_fees + self.other_cost

    @property
    def imbalance_share(self) -> float:
        """Σ |used − bought| / Σ |used|."""
        return settlement.imbalance_share(self.bought_kwh, self.used_kwh) or 0.0

    def total_cost_by_day(self, day: Ints) -> Floats:
        """`day` gives each period's day, counted from 0."""
        at_spot = self.spot_per_mwh * self.used_kwh / KWH_PER_MWH
        by_period = at_spot + self._imbalance_fees + self._intraday_fees
        return np.bincount(day, by_period) + self.other_cost_by_day

    def energy_share_of(self, rival: "Account") -> float:
        """Use over the rival's. The difference is set against Σ |used|, as exports net out."""
        more_kwh = float(self.used_kwh.sum() - rival.used_kwh.sum())
        return 1 + more_kwh / (float(np.abs(rival.used_kwh).sum()) or 1.0)

    def counts_against(self, rival: "Account") -> bool:
        """Not if it went without energy, and has no more other cost to show for that."""
        enough = self.energy_share_of(rival) >= LEAST_ENERGY_SHARE
        return enough or self.other_cost > rival.other_cost

    def summary(self) -> dict[str, float]:
        return {
            "total_cost": self.total_cost,
            "cost": self.cost,
            "imbalance_fees": self.imbalance_fees,
            "intraday_fees": self.intraday_fees,
            "other_cost": self.other_cost,
            "settled_cost": self.settled_cost,
            "settled_total_cost": self.settled_total_cost,
            "imbalance_share": self.imbalance_share,
            "used_kwh": float(self.used_kwh.sum()),
            "bought_kwh": float(self.bought_kwh.sum()),
            "intraday_kwh": float(self.intraday_kwh.sum()),
        }

    @property
    def _imbalance_fees(self) -> Floats:
        return self.fees.imbalance_per_mwh * np.abs(self.used_kwh - self.bought_kwh) / KWH_PER_MWH

    @property
    def _intraday_fees(self) -> Floats:
        return self.fees.intraday_per_mwh * self.intraday_kwh / KWH_PER_MWH
