"""Whether what is bought keeps missing what is used, in one direction."""

from typing import NamedTuple

import numpy as np

from flexcast.models.arrays import Floats

JUDGED_DAYS, FEWEST_DAYS = 14, 5
"""Choices: two of each weekday, and more days than one cold spell lasts."""
TOLERATED_SHARE = 0.03
"""A choice. Real fleets of homes and cars are bought within about this."""
STANDARD_ERRORS = 3.0
"""A choice. One day's miss resembles the next one's, so the usual two would often be chance."""


class Bias(NamedTuple):
    share: float
    """Bought less used, over used."""
    days: int


def lasting_bias(bought_kwh: Floats, used_kwh: Floats) -> Bias | None:
    """From daily totals. None if the bias is small, or could be chance or the work of one day."""
    days, volume_kwh = len(used_kwh), float(np.abs(used_kwh).sum())
    if days < FEWEST_DAYS or volume_kwh == 0:
        return None
    excess_kwh = bought_kwh - used_kwh
    share = float(excess_kwh.sum()) / volume_kwh
    is_steady = abs(excess_kwh.mean()) > STANDARD_ERRORS * excess_kwh.std(ddof=1) / np.sqrt(days)
    return Bias(share, days) if is_steady and abs(share) > TOLERATED_SHARE else None
