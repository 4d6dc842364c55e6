"""Grid tariffs that change with the hour, which a controller adds to the price it is shown."""

from dataclasses import dataclass

import numpy as np

from flexcast.models.arrays import Floats
from flexcast.models.simulation.surroundings import Conditions

SUMMER_MONTHS = range(4, 10)
"""April to September, as in Danish tariffs."""


@dataclass(frozen=True)
class TimeOfUse:
    """Each season has a price for each local hour."""

    name: str
    winter_per_mwh: tuple[float, ...]
    summer_per_mwh: tuple[float, ...]

    def per_mwh(self, conditions: Conditions) -> Floats:
        hour, month = conditions.clock_hours.astype(int), conditions.month
        summer = (month >= SUMMER_MONTHS.start) & (month < SUMMER_MONTHS.stop)
        return np.array([self.winter_per_mwh, self.summer_per_mwh])[summer.astype(int), hour]


def _bands(night: float, day: float, evening: float) -> tuple[float, ...]:
    return (night,) * 6 + (day,) * 11 + (evening,) * 4 + (day,) * 3


EVENING_PEAK = TimeOfUse("evening-peak", _bands(13, 39, 118), _bands(13, 20, 51))
"""Radius's household tariff of 2025, in EUR before VAT."""
DAY_AND_NIGHT = TimeOfUse("day-and-night", _bands(20, 45, 45), _bands(20, 45, 45))
BUSINESS = TimeOfUse("business", _bands(4, 20, 20), _bands(4, 11, 11))
