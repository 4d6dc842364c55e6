"""Simulated assets, as the backtest sees them: prices in, meter readings out."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from datetime import timedelta
from typing import TypeAlias

import numpy as np

from flexcast.models.arrays import Floats
from flexcast.models.calendar import MarketCalendar
from flexcast.models.errors import InvalidInputError
from flexcast.models.simulation.asset import SimulatedAsset

Factory: TypeAlias = Callable[[timedelta], Sequence[SimulatedAsset]]


class MeteredAssets:
    """A fresh fleet from a factory. The factory is the user's code, so all it gives is checked."""

    def __init__(self, factory: Factory, calendar: MarketCalendar) -> None:
        self._calendar = calendar
        try:
            self._assets = list(factory(timedelta(minutes=calendar.period_minutes)))
            self.ids = tuple(str(asset.asset_id) for asset in self._assets)
            self.max_kw: Floats = np.array([float(asset.max_kw) for asset in self._assets])
        except Exception as error:
            raise InvalidInputError(
                f"the fleet's factory did not give assets with an asset_id and a max_kw: {error!r}"
            ) from error
        self.groups = tuple(getattr(asset, "group", None) for asset in self._assets)
        self._check()
        self.other_cost_by_day: list[float] = []
        """What the assets' `other_cost` rose by on each day that has ended."""
        self._other_cost = self._read_other_cost()

    def step(self, period: int, published: Floats) -> Floats:
        """(A,): the kWh used in a period, given the prices (A, n) published from then on."""
        start = self._calendar.start_of(period)
        used_kwh = np.empty(len(self._assets))
        for row, asset in enumerate(self._assets):
            try:
                used_kwh[row] = kwh = float(asset.step(start, published[row].copy()))
                if not math.isfinite(kwh):
                    raise ValueError(f"it returned {kwh} kWh")
            except Exception as error:
                raise InvalidInputError(
                    f"asset {self.ids[row]!r} failed at {start:%Y-%m-%dT%H:%MZ}: {error!r}"
                ) from error
        if period + 1 == self._calendar.periods_of(self._calendar.day_of(period)).stop:
            before, self._other_cost = self._other_cost, self._read_other_cost()
            self.other_cost_by_day.append(self._other_cost - before)
        return used_kwh

    def use_under(self, periods: range, price_per_mwh: Floats) -> Floats:
        """(A, N): use when all are shown one series, which may go on for a day past `periods`."""
        prices = np.broadcast_to(price_per_mwh, (len(self._assets), len(price_per_mwh)))
        until = self._calendar.local(periods).published_until - periods.start
        steps = [self.step(period, prices[:, n : until[n]]) for n, period in enumerate(periods)]
        return np.column_stack(steps)

    def overlaps(self, other: "MeteredAssets") -> bool:
        """Whether the factory gave any one object to both fleets."""
        return not set(map(id, self._assets)).isdisjoint(map(id, other._assets))

    def _read_other_cost(self) -> float:
        total = 0.0
        for asset_id, asset in zip(self.ids, self._assets, strict=True):
            try:
                total += (cost := float(getattr(asset, "other_cost", 0.0)))
                if not math.isfinite(cost):
                    raise ValueError(f"it is {cost}")
            except Exception as error:
                raise InvalidInputError(
                    f"the other_cost of asset {asset_id!r} must be a number: {error!r}"
                ) from error
        return total

    def _check(self) -> None:
        if not self.ids:
            raise InvalidInputError("the fleet's factory gave no assets")
        asset_id, count = Counter(self.ids).most_common(1)[0]
        if count > 1:
            raise InvalidInputError(f"the fleet's factory gave {count} assets named {asset_id!r}")
        for asset_id, max_kw in zip(self.ids, self.max_kw, strict=True):
            if not 0 < max_kw < math.inf:
                raise InvalidInputError(
                    f"asset {asset_id!r} has max_kw {max_kw}; it must be above 0"
                )
