"""What an open position is expected to cost, and how much of it is worth closing.

A `gap` is the expected use less the position. The use will miss its expectation by a Laplace
variable whose mean size is `error`: a fleet's errors are mostly small, with a few large jumps.
"""

import numpy as np

from flexcast.models.arrays import Floats


def expected_imbalance(gap: Floats, error: Floats | float) -> Floats:
    """The mean of |use − position|."""
    return np.abs(gap) + error * np.exp(-np.abs(gap) / error)


def imbalance_slope(gap: Floats, error: Floats | float) -> Floats:
    """Its derivative by the gap: the chance of being short, less that of being long."""
    return np.sign(gap) * -np.expm1(-np.abs(gap) / error)


def worth_closing(
    gap: Floats, error: Floats, penalty_per_mwh: Floats, fee_per_mwh: float
) -> Floats:
    """The trade that minimises fee · |trade| + penalty · expected imbalance.

    It stops short of the expectation, where the last kWh saves just its fee.
    """
    pays = penalty_per_mwh > fee_per_mwh
    ratio = np.divide(fee_per_mwh, penalty_per_mwh, out=np.zeros_like(gap), where=pays)
    dead_band = -error * np.log1p(-ratio)
    return np.sign(gap) * np.maximum(np.abs(gap) - dead_band, 0.0) * pays
