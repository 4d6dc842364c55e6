"""How far an interval's energy can be trusted."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from flexcast.models.arrays import Bools, Codes, Floats

OVER_MAX_FACTOR = 1.5
"""Nameplate ratings are often a little low; a wrong unit is out by a factor of 4 or more."""


class Quality(IntEnum):
    """The numbers are stored, so they never change. Only `MEASURED` teaches the models."""

    MISSING = 0
    MEASURED = 1
    PARTIAL = 2
    """Readings cover only part of the period, and the energy is theirs alone."""
    ESTIMATED = 3
    """A share of a reading longer than an hour, or of one that a correction cut into."""
    STUCK = 4
    """A meter that used to vary has given one value for far longer than it ever did."""
    OVER_MAX_KW = 5
    """Far more than the asset can draw or feed in."""
    HELD = 6
    """Far above the meter's own history, and not confirmed yet."""


class Intervals(NamedTuple):
    """Energy per period, NaN where it is missing, and its quality."""

    kwh: Floats
    quality: Codes

    def graded(self, max_kw: float | None, period_hours: float) -> "Intervals":
        """Judged against the asset's rating, if it has one.

        This is not stored, so that mending a wrong rating mends the asset's past as well.
        """
        if max_kw is None:
            return self
        over = _is_over(self.kwh, max_kw, period_hours)
        return Intervals(self.kwh, np.where(over, np.uint8(Quality.OVER_MAX_KW), self.quality))

    def measured_kwh(self) -> Floats:
        """The energy that may teach a model, and NaN elsewhere."""
        return np.where(self.quality == Quality.MEASURED.value, self.kwh, np.nan)


def without_excess(kwh: Floats, max_kw: float | Floats, period_hours: float) -> Floats:
    """NaN in place of what would be graded `OVER_MAX_KW`."""
    return np.where(_is_over(kwh, max_kw, period_hours), np.nan, kwh)


def _is_over(kwh: Floats, max_kw: float | Floats, period_hours: float) -> Bools:
    return np.abs(kwh) > OVER_MAX_FACTOR * max_kw * period_hours
