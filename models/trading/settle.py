"""After delivery: what the day cost and saved."""

from dataclasses import dataclass

import numpy as np

from flexcast.models.arrays import Bools, Floats
from flexcast.models.billing import KWH_PER_MWH
from flexcast.models.fleet.answers import expected_kwh
from flexcast.models.fleet.day import Fleet
from flexcast.models.settlement import imbalance_share, saving, settled_cost


@dataclass(frozen=True)
class DeliveredDay:
    """All that is known of a day afterwards. What is not known is NaN."""

    fleet: Fleet
    used_kwh: Floats
    """(A, T), as is `signal_per_mwh`."""
    signal_per_mwh: Floats
    bought_kwh: Floats | None
    spot_per_mwh: Floats
    imbalance_per_mwh: Floats

    @property
    def unmetered(self) -> Bools:
        return np.isnan(self.used_kwh) & self.fleet.active


@dataclass(frozen=True)
class DayTotals:
    """The fleet's accounts, with money in whole cents. None is not known."""

    bought_kwh: float | None
    used_kwh: float
    cost: float
    imbalance_cost: float
    imbalance_share: float | None
    saving: float | None
    unmetered_share: float


def settle_day(day: DeliveredDay) -> DayTotals:
    """An unmetered period counts as the models expected."""
    fleet, spot, bought_kwh, each_kwh = day.fleet, day.spot_per_mwh, day.bought_kwh, day.used_kwh
    if day.unmetered.any():
        each_kwh = np.where(day.unmetered, expected_kwh(fleet, day.signal_per_mwh), each_kwh)
    used_kwh = np.nansum(each_kwh, axis=0)
    paid_for_kwh = used_kwh if bought_kwh is None else bought_kwh
    cost = settled_cost(paid_for_kwh, used_kwh, spot, day.imbalance_per_mwh)
    saved = saving(fleet.baseline_kwh.sum(axis=0), np.nansum(each_kwh[fleet.metered], axis=0), spot)
    return DayTotals(
        bought_kwh=None if bought_kwh is None else _rounded(bought_kwh.sum()),
        used_kwh=_rounded(used_kwh.sum()),
        cost=_rounded(cost, 2),
        imbalance_cost=_rounded(cost - spot @ used_kwh / KWH_PER_MWH, 2),
        imbalance_share=None if bought_kwh is None else imbalance_share(bought_kwh, used_kwh),
        saving=_rounded(saved, 2) if fleet.metered.any() else None,
        unmetered_share=float(day.unmetered.sum() / fleet.active.sum()),
    )


def _rounded(value: float, decimals: int = 6) -> float:
    return round(float(value), decimals) + 0.0
