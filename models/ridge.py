"""Ridge regression that learns a batch at a time and forgets.

All that it keeps of the past is the matrix of moments M = [X y]ᵀ [X y]. Single precision halves
what is stored, and its rounding is far below the penalty.
"""

from functools import lru_cache
from typing import TypeAlias

import numpy as np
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
    normal = moments[:-1, :-1].astype(np.float64)
    normal.flat[:: len(normal) + 1] += penalty
    return np.linalg.solve(normal, moments[:-1, -1]).astype(np.float64, copy=False)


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
