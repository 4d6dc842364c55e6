"""The band of the total, from how far the total itself has been missed.

The sum of the assets' bands is far too wide, since their chance errors cancel, and treating them
as independent is too narrow, since they share the weather. Each quantile is a multiple of the
recent spread, and moves until the right share of periods falls below it (quantile tracking:
Angelopoulos, Candès and Tibshirani 2023, "Conformal PID control for time series prediction").
"""

from dataclasses import dataclass

import numpy as np

from flexcast.models.arrays import Floats
from flexcast.models.totals.sums import Sums
from flexcast.models.totals.workings import HOURS, by_hour

LEVELS = np.array([0.1, 0.5, 0.9])
FIRST_MULTIPLES = np.array([-1.6, 0.0, 1.6])
"""A normal distribution's, in mean absolute deviations."""
# The next five were measured on real cars, homes and buildings.
TRACKING_RATE = 0.3
SHAPE_HALF_LIFE_DAYS, LEVEL_HALF_LIFE_DAYS = 14.0, 3.0
LATEST_SHARE = 0.5
"""How far the spread's level follows the last few days, against the last few weeks."""
FIRST_SHARED_SPREAD = 0.05
"""Before any day is known: the error that assets have in common, as a share of their size."""


@dataclass(frozen=True)
class Band:
    """Misses are shares of the yardstick, which follows the fleet as it grows or shrinks."""

    multiples: Floats
    spread: Floats
    """By hour, over the last weeks."""
    latest_spread: float
    """Over all hours of the last days."""
    days: float

    @classmethod
    def begin(cls) -> "Band":
        return cls(FIRST_MULTIPLES, np.ones(HOURS), 1.0, 1.0)

    def offsets_kwh(self, sums: Sums) -> Floats:
        """(3, slots): how far p10, p50 and p90 lie above the mean."""
        smooth = (2 * self.spread + np.roll(self.spread, 1) + np.roll(self.spread, -1)) / 4
        shape = 0.8 * smooth / max(smooth.mean(), 1e-12) + 0.2
        level = LATEST_SHARE * self.latest_spread + (1 - LATEST_SHARE) * self.spread.mean()
        per_hour = len(sums.mean_kwh) // HOURS
        return np.outer(self.multiples, np.repeat(level * shape, per_hour) * _yardstick_kwh(sums))

    def learned(self, sums: Sums, miss_kwh: Floats, issued: "Band") -> "Band":
        """After a day whose slots missed the mean by this much, or NaN, under the band `issued`."""
        seen = np.isfinite(miss_kwh)
        below = (miss_kwh < issued.offsets_kwh(sums))[:, seen].sum(axis=1)
        multiples = self.multiples + TRACKING_RATE * (LEVELS * seen.sum() - below) / len(seen)
        misses = np.abs(np.nan_to_num(miss_kwh)) / _yardstick_kwh(sums)
        counts = by_hour(seen.astype(float))
        hourly = np.where(counts > 0, by_hour(misses) / np.maximum(counts, 1), self.spread)
        slow, quick = (
            max(1 - 0.5 ** (1 / days), 1 / (self.days + 1))
            for days in (SHAPE_HALF_LIFE_DAYS, LEVEL_HALF_LIFE_DAYS)
        )
        return Band(
            np.sort(multiples),
            self.spread + slow * (hourly - self.spread),
            self.latest_spread + quick * (float(hourly.mean()) - self.latest_spread),
            self.days + 1,
        )


def _yardstick_kwh(sums: Sums) -> Floats:
    """By slot: a first guess at the mean miss, from the assets' own bands and the fleet's size."""
    per_hour = len(sums.mean_kwh) // HOURS
    chance_kwh2 = sums.square_width_kwh2 / np.ptp(FIRST_MULTIPLES) ** 2
    shared_kwh2 = (FIRST_SHARED_SPREAD * (by_hour(sums.gross_kwh) + sums.size_kwh) / 2) ** 2
    return np.repeat(np.sqrt(chance_kwh2 + shared_kwh2) / per_hour, per_hour) + 1e-12
