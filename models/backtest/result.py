"""What a backtest's scored days came to."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from flexcast.models import settlement
from flexcast.models.arrays import Floats
from flexcast.models.billing import KWH_PER_MWH
from flexcast.models.calendar import MarketCalendar

LEAST_SAVING = 1e-4
"""Below this share of the bill, what `spot` saves is noise, and a share of it means nothing."""


@dataclass(frozen=True)
class BacktestResult:
    """A assets over N scored periods. All use is simulated. Shares are fractions."""

    strategy: str
    calendar: MarketCalendar
    periods: range
    asset_ids: tuple[str, ...]
    lot_mw: float
    flat_price_per_mwh: float
    notes: tuple[str, ...]
    spot_per_mwh: Floats
    imbalance_per_mwh: Floats
    """NaN where none was given; those periods are settled at the spot price."""
    bought_kwh: Floats
    asset_kwh: Floats
    """(A, N)."""
    signal_per_mwh: Floats
    """(A, N): the last revision of each price."""
    flat_kwh: Floats
    """The same fleet's use under a constant price."""
    spot_kwh: Floats
    """The same fleet's use when it is shown the spot price."""
    flexible_days: int = 0
    """The scored days on which any flexibility was bid."""

    @property
    def used_kwh(self) -> Floats:
        return self.asset_kwh.sum(axis=0)

    @property
    def cost(self) -> float:
        """Σ spot price × energy used."""
        return self._at_spot(self.used_kwh)

    @property
    def flat_cost(self) -> float:
        return self._at_spot(self.flat_kwh)

    @property
    def spot_cost(self) -> float:
        return self._at_spot(self.spot_kwh)

    @property
    def settled_cost(self) -> float:
        """The purchase at the spot price, and the rest at the imbalance price (Junker, eq. 5)."""
        prices = self.spot_per_mwh, self.imbalance_per_mwh
        return settlement.settled_cost(self.bought_kwh, self.used_kwh, *prices)

    @property
    def savings_share(self) -> float | None:
        """Of what passing the spot price on would save; None if that saves nothing."""
        possible = self.flat_cost - self.spot_cost
        if possible <= LEAST_SAVING * abs(self.flat_cost):
            return None
        return (self.flat_cost - self.cost) / possible

    @property
    def imbalance_share(self) -> float:
        """Σ |used − bought| / Σ |used|."""
        return settlement.imbalance_share(self.bought_kwh, self.used_kwh) or 0.0

    @property
    def energy_change(self) -> float:
        """Against `flat`. Storage has losses, so moving energy uses more of it."""
        return float(self.used_kwh.sum() - self.flat_kwh.sum()) / _volume(self.flat_kwh)

    def summary(self) -> dict[str, Any]:
        """The figures of `summary.json`."""
        return {
            "strategy": self.strategy,
            "simulated": True,
            "first_day": self.calendar.day_of(self.periods[0]).isoformat(),
            "last_day": self.calendar.day_of(self.periods[-1]).isoformat(),
            "period_minutes": self.calendar.period_minutes,
            "assets": len(self.asset_ids),
            "lot_mw": self.lot_mw,
            "flat_price_per_mwh": self.flat_price_per_mwh,
            "savings_share": self.savings_share,
            "imbalance_share": self.imbalance_share,
            "cost": self.cost,
            "flat_cost": self.flat_cost,
            "spot_cost": self.spot_cost,
            "settled_cost": self.settled_cost,
            "used_kwh": float(self.used_kwh.sum()),
            "bought_kwh": float(self.bought_kwh.sum()),
            "energy_change": self.energy_change,
            "flexible_days": self.flexible_days,
            "notes": list(self.notes),
        }

    def _at_spot(self, kwh: Floats) -> float:
        return float(self.spot_per_mwh @ kwh) / KWH_PER_MWH


def _volume(kwh: Floats) -> float:
    total = float(kwh.sum())
    return total if total > 0 else float(np.abs(kwh).sum()) or 1.0
