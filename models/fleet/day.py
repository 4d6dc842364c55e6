"""The assets that are bid and steered on one delivery day."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from itertools import compress

import numpy as np

from flexcast.models.arrays import Bools, Floats, Ints
from flexcast.models.calendar import MarketCalendar
from flexcast.models.contracts import Contract
from flexcast.models.learning.outlook import Outlook

SENT_DAYS = 2
"""Of earlier signals. A choice: the stores that are modelled have forgotten older ones."""


@dataclass(frozen=True)
class Fleet:
    """A assets over a day of T periods. Arrays have one row for each asset."""

    calendar: MarketCalendar
    day: date
    asset_ids: tuple[str, ...]
    max_kw: Floats
    min_price_per_mwh: Floats
    max_price_per_mwh: Floats
    paused: Bools
    active: Bools
    """(A, T): nothing is bought for an asset before it joins or after it leaves."""
    outlooks: tuple[Outlook | None, ...]
    """None for an asset without readings: it buys nothing, but gets a signal."""
    sent: Floats
    """The signals of the `SENT_DAYS` before the day, NaN where there were none."""
    groups: tuple[str | None, ...] = ()
    """Each asset's feeder, or empty if there are none."""
    group_limits_kw: Mapping[str, float] = field(default_factory=dict)
    contracts: tuple[str, ...] = ()
    """Each asset's `Contract`, or empty if all are in the pool."""

    def under(self, *contracts: Contract) -> Bools:
        """The assets that have one of these contracts."""
        held = self.contracts or (Contract.POOL,) * len(self.asset_ids)
        return np.array([contract in contracts for contract in held], dtype=bool)

    def only(self, rows: Bools) -> "Fleet":
        """Some of the assets, as a fleet of their own."""
        return Fleet(
            self.calendar,
            self.day,
            tuple(compress(self.asset_ids, rows)),
            self.max_kw[rows],
            self.min_price_per_mwh[rows],
            self.max_price_per_mwh[rows],
            self.paused[rows],
            self.active[rows],
            tuple(compress(self.outlooks, rows)),
            self.sent[rows],
            tuple(compress(self.groups, rows)),
            self.group_limits_kw,
            tuple(compress(self.contracts, rows)),
        )

    @property
    def on_limited_feeders(self) -> Bools:
        groups = self.groups or (None,) * len(self.asset_ids)
        return np.array([group in self.group_limits_kw for group in groups], dtype=bool)

    @property
    def periods(self) -> range:
        return self.calendar.periods_of(self.day)

    @cached_property
    def baseline_kwh(self) -> Floats:
        """(A, T): expected use under a flat price."""
        nothing = np.zeros(len(self.periods))
        rows = [nothing if outlook is None else outlook.mean_kwh for outlook in self.outlooks]
        return np.reshape(rows, self.active.shape) * self.active

    @cached_property
    def metered(self) -> Bools:
        return np.array([outlook is not None for outlook in self.outlooks], dtype=bool)

    @cached_property
    def known(self) -> Bools:
        """The assets that have seen enough variation in price to be judged."""
        return np.array([o is not None and o.known for o in self.outlooks], dtype=bool)

    @cached_property
    def flexible(self) -> Bools:
        """The active assets that answer prices."""
        answers = [outlook is not None and outlook.flexible for outlook in self.outlooks]
        return np.array(answers, dtype=bool) & self.active.any(axis=1)

    @cached_property
    def steered(self) -> Bools:
        """The flexible assets whose price may depart from the spot price."""
        has_room = self.min_price_per_mwh < self.max_price_per_mwh
        agreed = self.under(Contract.POOL, Contract.TAILORED)
        return self.flexible & has_room & agreed & ~self.paused

    @cached_property
    def steered_outlooks(self) -> list[Outlook]:
        return self.outlooks_of(self.steered)

    def outlooks_of(self, rows: Bools | Ints) -> list[Outlook]:
        numbers = np.flatnonzero(rows) if rows.dtype == bool else rows
        return [outlook for number in numbers.tolist() if (outlook := self.outlooks[number])]

    @property
    def limit_kwh(self) -> Floats:
        """(T,): the most that the metered assets can use, or give back."""
        return (self.max_kw * self.metered) @ self.active * self.calendar.period_hours
