"""After delivery: what the day cost and saved, what each customer pays, and what that leaves."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from flexcast.models.arrays import Bools, Floats
from flexcast.models.billing import KWH_PER_MWH, Bills, Terms, bill_day
from flexcast.models.control.bounds import price_bounds
from flexcast.models.fleet.answers import expected_kwh
from flexcast.models.fleet.day import Fleet
from flexcast.models.market.rules import PRICE_DECIMALS
from flexcast.models.settlement import imbalance_share, saving, settled_cost

BALANCED_KWH = 1e-6
"""A choice: anything less is rounding."""


@dataclass(frozen=True)
class DeliveredDay:
    """All that is known of a day afterwards. What is not known is NaN."""

    fleet: Fleet
    used_kwh: Floats
    """(A, T), as is `signal_per_mwh`."""
    signal_per_mwh: Floats
    bought_kwh: Floats | None
    """Over all markets."""
    spot_per_mwh: Floats
    imbalance_per_mwh: Floats
    intraday_premium: float = 0.0
    """What the intraday trades cost above their worth at spot prices."""
    had_fallback: bool = False
    """Whether any asset was sent the fallback's prices."""

    @property
    def unmetered(self) -> Bools:
        return np.isnan(self.used_kwh) & self.fleet.active

    @cached_property
    def estimated_kwh(self) -> Floats:
        """(A, T): the use, with what the models expected in each unmetered period."""
        if not self.unmetered.any():
            return self.used_kwh
        return np.where(
            self.unmetered, expected_kwh(self.fleet, self.signal_per_mwh), self.used_kwh
        )

    @property
    def unpriced(self) -> Bools:
        """(T,): the periods that have an imbalance, or may have one, but no price for it."""
        if self.bought_kwh is None:
            return np.ones(len(self.spot_per_mwh), bool)
        imbalance_kwh = np.abs(np.nansum(self.estimated_kwh, axis=0) - self.bought_kwh)
        return np.isnan(self.imbalance_per_mwh) & (imbalance_kwh > BALANCED_KWH)


@dataclass(frozen=True)
class DayTotals:
    """The fleet's accounts, with money in whole cents. None is not known."""

    bought_kwh: float | None
    used_kwh: float
    cost: float
    """An imbalance that has no price counts at the spot price."""
    imbalance_cost: float | None
    imbalance_share: float | None
    saving: float | None
    unmetered_share: float


def settle_day(day: DeliveredDay) -> DayTotals:
    """An unmetered period counts as the models expected."""
    fleet, spot, bought_kwh = day.fleet, day.spot_per_mwh, day.bought_kwh
    used_kwh = np.nansum(day.estimated_kwh, axis=0)
    paid_for_kwh = used_kwh if bought_kwh is None else bought_kwh
    cost = settled_cost(paid_for_kwh, used_kwh, spot, day.imbalance_per_mwh)
    imbalance_cost = cost - spot @ used_kwh / KWH_PER_MWH
    forecast_use_kwh = np.nansum(day.estimated_kwh[fleet.metered], axis=0)
    saved = saving(fleet.baseline_kwh.sum(axis=0), forecast_use_kwh, spot)
    return DayTotals(
        bought_kwh=None if bought_kwh is None else _rounded(bought_kwh.sum()),
        used_kwh=_rounded(used_kwh.sum()),
        cost=_rounded(cost + day.intraday_premium, 2),
        imbalance_cost=None if day.unpriced.any() else _rounded(imbalance_cost, 2),
        imbalance_share=None if bought_kwh is None else imbalance_share(bought_kwh, used_kwh),
        saving=_rounded(saved, 2) if fleet.metered.any() else None,
        unmetered_share=float(day.unmetered.sum() / fleet.active.sum()),
    )


def bill_fleet(day: DeliveredDay, terms: Terms, held: Bools) -> Bills:
    """Periods (A, T) that are held for review are billed as the models expected.

    What such a meter reads therefore moves no bill, in the pool or out of it.
    """
    billed_kwh = np.where(held, day.estimated_kwh, day.used_kwh)
    flat = np.clip(round(terms.flat_price_per_mwh, PRICE_DECIMALS), *price_bounds(day.fleet))
    fell_back = day.had_fallback & np.isclose(day.signal_per_mwh, flat)
    return bill_day(billed_kwh, day.signal_per_mwh, day.spot_per_mwh, terms, fell_back)


def _rounded(value: float, decimals: int = 6) -> float:
    return round(float(value), decimals) + 0.0
