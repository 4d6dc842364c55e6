"""Which controllers hear a revised price. One that plans once a day never does.

On a day with revisions, an asset's departure from what its first signal should have caused is
regressed on the change that the revisions should have made. The slope is near 1 if it heard them.
"""

from typing import NamedTuple

import numpy as np

from flexcast.models.arrays import Bools, Floats

MEMORY_DAYS = 21
TRIAL_DAYS = 3
"""Choices: an asset that is not seen to hear is tried again on one day in seven."""
LEAST_SLOPE = 0.3
STANDARD_ERRORS = 2.0
"""Choices of what counts as seen."""


class Hearing(NamedTuple):
    """Each field is (A,), and adds up over days."""

    days: Floats
    """On which a revision should have changed a metered period."""
    cross: Floats
    square: Floats
    variance: Floats
    """Of `cross`."""

    @classmethod
    def of_day(cls, first_kwh: Floats, revised_kwh: Floats, used_kwh: Floats) -> "Hearing":
        """From the use (A, T) expected under the first and the last signals, and that metered."""
        miss = used_kwh - first_kwh
        change = np.where(np.isnan(miss), 0.0, revised_kwh - first_kwh)
        miss = np.nan_to_num(miss)
        cross, square = (change * miss).sum(axis=1), (change**2).sum(axis=1)
        slope = np.clip(cross / np.where(square > 0, square, 1.0), 0, 1)[:, None]
        variance = ((change * (miss - slope * change)) ** 2).sum(axis=1)
        return cls(1.0 * (square > 0), cross, square, variance)

    @property
    def revisable(self) -> Bools:
        """Those seen to hear, and those whose trial is not over."""
        significant = self.cross > STANDARD_ERRORS * np.sqrt(self.variance)
        return significant & (self.cross > LEAST_SLOPE * self.square) | (self.days < TRIAL_DAYS)
