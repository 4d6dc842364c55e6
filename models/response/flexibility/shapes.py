"""The two curves of appendix A. Both fall from 1 to −1 on [0, 1]."""

import numpy as np
from numba import njit

from flexcast.models.arrays import Floats
from flexcast.models.response.flexibility.function import ALPHA, BETA

SPLINES = 5
"""A choice: enough for a dead band and a saturation on each side."""
_LEAST_SLOPE = 0.02
"""A choice: f must fall everywhere, so that a store has one resting state."""

# The terms of f in s = 2X − 1, with α₂ = 1 − α₃ − α₄, on a grid.
_GRID = np.linspace(-1.0, 1.0, 201)
_ARCH = 1.0 - _GRID**2
_SQUARE, _SIXTH = _GRID**2 - 1.0, _GRID**6 - 1.0
_SQUARE_SLOPE, _SIXTH_SLOPE = 2.0 * _GRID, 6.0 * _GRID**5


@njit(cache=True)
def state_effect(row: Floats, state_of_charge: float) -> float:
    """f(X) = (1 − 2X + α₁(1 − s²)) (α₂ + α₃s² + α₄s⁶), with s = 2X − 1 (eq. A.1)."""
    s = 2.0 * state_of_charge - 1.0
    square = s * s
    bend = row[ALPHA + 1] + square * (row[ALPHA + 2] + row[ALPHA + 3] * square * square)
    return (row[ALPHA] * (1.0 - square) - s) * bend


@njit(cache=True)
def price_effect(row: Floats, rank: float) -> tuple[float, float]:
    """g(u) = 1 − 2 Σ βₖ Iₖ(u), and its slope.

    The Iₖ are quadratic I-splines. The paper puts its knots at quantiles of the price; a rank is
    already close to uniform, so here they are evenly spaced.
    """
    cells = SPLINES - 1
    cell = min(int(rank * cells), cells - 1)
    within = rank * cells - cell
    # The two end splines have half the support of the others, and so twice the height.
    area, left, right = 0.0, 0.0, 2.0 * row[BETA]
    for knot in range(1, cell + 2):
        if knot > 1:
            area += 0.5 * (left + right)
        left, right = right, row[BETA + knot] * (2.0 if knot == cells else 1.0)
    height = left + (right - left) * within
    area += 0.5 * (left + height) * within
    return 1.0 - 2.0 * area, -2.0 * cells * height


def monotone_alpha(skew: float, square: float, sixth: float) -> tuple[float, float, float, float]:
    """α with these α₁, α₃ and α₄, the last two shrunk just enough for f to fall everywhere.

    The paper's box on α does not ensure that. For |α₁| ≤ ½, f falls when α₃ = α₄ = 0, and its
    slope is linear in those two, so the largest admissible factor has a closed form.
    """
    plain = 1.0 + 2.0 * skew * _GRID + 1e-9
    added = square * _SQUARE + sixth * _SIXTH
    growth = square * _SQUARE_SLOPE + sixth * _SIXTH_SLOPE
    loss = float(np.max((skew * _ARCH - _GRID) * growth / plain - added))
    factor = 1.0 if loss <= 1.0 - _LEAST_SLOPE else (1.0 - _LEAST_SLOPE) / loss
    return skew, 1.0 - factor * (square + sixth), factor * square, factor * sixth
