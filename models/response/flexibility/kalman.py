"""The algebra of the online filter, on a covariance that is stored flat.

Its unknowns are the first seven parameters of a function's row, the state of charge, and a passing
error of the baseline.
"""

from numba import njit

from flexcast.models.arrays import Floats
from flexcast.models.response.flexibility.routine import PARAMETERS

CHARGE, OFFSET, UNKNOWNS = range(PARAMETERS, PARAMETERS + 3)
_OUTLIER_SIGMAS = 3.0
"""The customary limit. A larger error counts as one of this size."""


@njit(cache=True)
def correct(
    covariance: Floats,
    sees: Floats,
    error: float,
    noise: float,
    informative: bool,
    shared: Floats,
    correction: Floats,
) -> None:
    """Fill in the correction for a reading's error, whose derivatives are `sees`.

    Unless the price is `informative` this is Schmidt's update, which leaves the parameters and
    their own covariance as they are. An outlier counts as a noisier reading. `shared` is scratch.
    """
    total = max(_project(covariance, sees, shared) + noise, (error / _OUTLIER_SIGMAS) ** 2)
    for i in range(UNKNOWNS):
        moved = informative or i >= CHARGE
        correction[i] = shared[i] * error / total if moved else 0.0
        for j in range(0 if moved else CHARGE, UNKNOWNS):
            covariance[i * UNKNOWNS + j] -= shared[i] * shared[j] / total


@njit(cache=True)
def limit(covariance: Floats, correction: Floats, unknown: int, largest: float) -> None:
    """Cap one unknown's correction, and hand the rest to those that can stand in for it."""
    excess, row = correction[unknown] - largest, unknown * UNKNOWNS
    if excess > 0.0 and covariance[row + unknown] > 0.0:
        for j in range(UNKNOWNS):
            correction[j] -= excess * covariance[row + j] / covariance[row + unknown]


@njit(cache=True)
def carry(covariance: Floats, moves: Floats, fade: float, shared: Floats) -> None:
    """P ← F P Fᵀ, where the charge's row of F is `moves`, the offset fades, and the rest stays."""
    shared[CHARGE] = _project(covariance, moves, shared)
    for i in range(UNKNOWNS):
        covariance[i * UNKNOWNS + CHARGE] = covariance[CHARGE * UNKNOWNS + i] = shared[i]
    for i in range(UNKNOWNS):
        covariance[i * UNKNOWNS + OFFSET] *= fade
        covariance[OFFSET * UNKNOWNS + i] *= fade


@njit(cache=True)
def _project(covariance: Floats, vector: Floats, product: Floats) -> float:
    """vᵀ P v, leaving P v in `product`."""
    variance = 0.0
    for i in range(UNKNOWNS):
        total = 0.0
        for j in range(UNKNOWNS):
            total += covariance[i * UNKNOWNS + j] * vector[j]
        product[i] = total
        variance += vector[i] * total
    return variance
