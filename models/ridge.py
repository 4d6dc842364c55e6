"""Ridge regression that learns a batch at a time and forgets.

All that it keeps of the past is the matrix of moments M = [X y]ᵀ [X y]. Single precision halves
what is stored, and its rounding is far below the penalty.
"""

from functools import lru_cache
from typing import TypeAlias

import numpy as np
from numba import njit
from numpy.typing import NDArray

from flexcast.models.arrays import Floats, Ints

Moments: TypeAlias = NDArray[np.float32]


def no_moments(features: int) -> Moments:
    return np.zeros((features + 1, features + 1), np.float32)


def fold_in(moments: Moments, table: Floats, kept: float) -> Moments:
    """Add a table with a row for each feature, then one for the target; scale the past down."""
    return (kept * moments + table @ table.T).astype(np.float32)


def solve(moments: Moments, penalty: float) -> Floats:
    """The weights w that minimise |y − Xw|² + penalty · |w|²."""
    size = len(moments) - 1
    return solve_leading(factor(moments, np.full(size, penalty)), moments[-1, :-1].astype(float))


@njit(cache=True, error_model="numpy")
def factor(moments: Moments | Floats, penalties: Floats) -> Floats:
    """XᵀX + diag(penalties), eliminated to an upper triangle, which needs no pivoting here.

    A fleet solves several such small systems for each asset, and LAPACK's call would cost more
    than the arithmetic.
    """
    size = len(penalties)
    upper = np.zeros((size, size))
    for row in range(size):
        own = upper[row, row:]
        for column in range(len(own)):
            own[column] = moments[row, row + column]
        own[0] += penalties[row]
        for earlier in range(row):
            other = upper[earlier, row:]
            times = other[0] / upper[earlier, earlier]
            for column in range(len(own)):
                own[column] -= times * other[column]
    return upper


@njit(cache=True, error_model="numpy")
def solve_leading(upper: Floats, cross: Floats) -> Floats:
    """The weights, from `factor` and Xᵀy. With a shorter Xᵀy, of only the first features."""
    weights = cross.copy()
    for row in range(len(weights)):
        times = weights[row] / upper[row, row]
        for later in range(row + 1, len(weights)):
            weights[later] -= times * upper[row, later]
    for row in range(len(weights) - 1, -1, -1):
        rest = weights[row]
        for later in range(row + 1, len(weights)):
            rest -= upper[row, later] * weights[later]
        weights[row] = rest / upper[row, row]
    return weights


def to_triangle(moments: Moments) -> Moments:
    """The half of the symmetric matrix that is worth storing."""
    return moments.take(_triangle(len(moments))[0])


def from_triangle(triangle: Moments) -> Moments:
    return triangle.take(_triangle(int((2 * len(triangle)) ** 0.5))[1])


@lru_cache(maxsize=8)
def _triangle(size: int) -> tuple[Ints, Ints]:
    """Where the triangle's entries lie in the matrix, and the matrix's in the triangle."""
    rows, columns = np.triu_indices(size)
    places = np.empty((size, size), np.int64)
    places[rows, columns] = places[columns, rows] = np.arange(len(rows))
    return rows * size + columns, places
