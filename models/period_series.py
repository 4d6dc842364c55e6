"""A series that knows which periods it covers."""

from dataclasses import dataclass, field

import numpy as np

from flexcast.models.arrays import Floats


@dataclass(frozen=True)
class PeriodSeries:
    """One value for each period from `first`, with NaN where there is none."""

    first: int = 0
    values: Floats = field(default_factory=lambda: np.empty(0))

    @property
    def periods(self) -> range:
        return range(self.first, self.first + len(self.values))

    def over(self, periods: range) -> Floats:
        """A copy of the values of a span, with NaN beyond the ends."""
        values = np.full(len(periods), np.nan)
        begin, end = max(periods.start, self.first), min(periods.stop, self.periods.stop)
        if begin < end:
            known = self.values[begin - self.first : end - self.first]
            values[begin - periods.start : end - periods.start] = known
        return values
