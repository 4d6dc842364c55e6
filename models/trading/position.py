"""What has been bought for a day, over all markets."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from flexcast.models.arrays import Bools, Floats


@dataclass(frozen=True)
class Position:
    """Each series is (T,). Orders are no part of it: only trades, and what stands in for them."""

    day_ahead_kwh: Floats
    """NaN where the auction's outcome is not known."""
    assumed: Bools
    """Where no trade says so, and flexcast cleared its own bid against the published prices."""
    block: str | None = None
    intraday_kwh: Mapping[str, Floats] = field(default_factory=dict)
    """For each later market that has answered."""

    @property
    def kwh(self) -> Floats:
        return sum(self.intraday_kwh.values(), np.nan_to_num(self.day_ahead_kwh))

    @property
    def assumed_kwh(self) -> Floats:
        return np.where(self.assumed, self.day_ahead_kwh, 0.0)

    @property
    def has_day_ahead(self) -> bool:
        """Whether the day-ahead outcome is known for every period."""
        return not np.isnan(self.day_ahead_kwh).any()

    @property
    def is_empty(self) -> bool:
        return bool(np.isnan(self.day_ahead_kwh).all()) and not self.intraday_kwh

    def assuming(self, cleared_kwh: Floats, block: str | None) -> "Position":
        """With a bid's supposed outcome in the periods that no day-ahead trade covers."""
        lacking = self.assumed | np.isnan(self.day_ahead_kwh)
        kwh = np.where(lacking, cleared_kwh, self.day_ahead_kwh)
        return Position(kwh, lacking, block if lacking.all() else self.block, self.intraday_kwh)
