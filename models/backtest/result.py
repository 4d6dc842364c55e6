"""What a backtest's scored days came to."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from flexcast.models.arrays import Floats
from flexcast.models.backtest.account import Account
from flexcast.models.backtest.references import References
from flexcast.models.billing import KWH_PER_MWH
from flexcast.models.calendar import MarketCalendar

LEAST_SAVING = 1e-4
"""Below this share of the bill, what `spot` saves is noise, and a share of it means nothing. A
choice."""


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
    account: Account
    status_quo: Account
    """The same fleet when it is shown the spot price, and a forecast of its total is bought."""
    references: References
    asset_kwh: Floats
    """(A, N)."""
    signal_per_mwh: Floats
    """(A, N): the last revision of each price."""
    flexible_days: int = 0
    """The scored days on which any flexibility was bid."""

    @property
    def gain(self) -> float:
        """How much less it cost in all than the status quo."""
        return self.status_quo.total_cost - self.account.total_cost

    @property
    def counts(self) -> bool:
        return self.account.counts_against(self.status_quo)

    @property
    def energy_share(self) -> float:
        return self.account.energy_share_of(self.status_quo)

    @property
    def flat_kwh(self) -> Floats:
        """The same fleet's use under a constant price."""
        return self.references.flat.kwh[-len(self.periods) :]

    @property
    def flat_cost(self) -> float:
        return float(self.account.spot_per_mwh @ self.flat_kwh) / KWH_PER_MWH

    @property
    def savings_share(self) -> float | None:
        """Of what passing the spot price on would save; None if that saves nothing."""
        possible = self.flat_cost - self.status_quo.cost
        if possible <= LEAST_SAVING * abs(self.flat_cost):
            return None
        return (self.flat_cost - self.account.cost) / possible

    @property
    def imbalance_share(self) -> float:
        return self.account.imbalance_share

    @property
    def energy_change(self) -> float:
        """Against `flat`. Storage has losses, so moving energy uses more of it."""
        return float(self.account.used_kwh.sum() - self.flat_kwh.sum()) / _volume(self.flat_kwh)

    def summary(self) -> dict[str, Any]:
        """The figures of `summary.json`."""
        return {
            "total_cost": self.account.total_cost,
            "status_quo_total_cost": self.status_quo.total_cost,
            "gain_over_status_quo": self.gain,
            "counts": self.counts,
            "strategy": self.strategy,
            "simulated": True,
            "first_day": self.calendar.day_of(self.periods[0]).isoformat(),
            "last_day": self.calendar.day_of(self.periods[-1]).isoformat(),
            "period_minutes": self.calendar.period_minutes,
            "assets": len(self.asset_ids),
            "lot_mw": self.lot_mw,
            "flat_price_per_mwh": self.flat_price_per_mwh,
            "imbalance_fee_per_mwh": self.account.fees.imbalance_per_mwh,
            "intraday_fee_per_mwh": self.account.fees.intraday_per_mwh,
            "savings_share": self.savings_share,
            **self.account.summary(),
            "flat_cost": self.flat_cost,
            "spot_cost": self.status_quo.cost,
            "energy_change": self.energy_change,
            "energy_share_of_status_quo": self.energy_share,
            "flexible_days": self.flexible_days,
            "status_quo": self.status_quo.summary(),
            "notes": list(self.notes),
        }


def _volume(kwh: Floats) -> float:
    total = float(kwh.sum())
    return total if total > 0 else float(np.abs(kwh).sum()) or 1.0
