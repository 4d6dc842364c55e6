"""Maximum likelihood for any model that predicts a mean and a variance for each observation.

    F(θ) = Σ (y − ŷ)² / (2σ²) + log √(2πσ²)

With predictions one step ahead this is the likelihood (eq. 7). With all predictions made at time 0
it is the multi-step cost (eq. 12, 13), which weighs a model's bias as a day-ahead forecast does.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeAlias

import numpy as np
from scipy.optimize import OptimizeResult, minimize

from flexcast.models.arrays import Floats

Predictor: TypeAlias = Callable[[Floats], tuple[Floats, Floats]]
"""From unbounded parameters to the mean and the variance of each observation."""

_NUDGE = 1e-5
"""The step of the finite differences. A choice: small, but well above the rounding of a float."""
_ENOUGH = 0.05
"""A gain in log-likelihood that is not worth another step. A choice."""


@dataclass(frozen=True)
class Prior:
    """Independent normal beliefs, which hold the parameters that the data says nothing about."""

    mean: Floats
    spread: Floats


def negative_log_likelihood(observed: Floats, mean: Floats, variance: Floats) -> float:
    """F, over the observations that are not NaN; infinite for a model that has blown up."""
    with np.errstate(all="ignore"):
        terms = (observed - mean) ** 2 / variance + np.log(2 * np.pi * variance)
        total = float(terms[~np.isnan(observed)].sum() / 2)
    return total if np.isfinite(total) else np.inf


def estimate(
    predict: Predictor, observed: Floats, prior: Prior, start: Floats, max_steps: int = 50
) -> Floats:
    """The parameters that minimise F and the prior's penalty, by Fisher scoring in a trust region.

    The paper searches without derivatives. The Fisher information costs no more than the gradient
    does, and ends the search in tens of steps instead of thousands.
    """
    known = ~np.isnan(observed)
    values = observed[known]

    @lru_cache(maxsize=4)
    def moments(point: bytes) -> tuple[Floats, Floats]:
        mean, variance = predict(prior.mean + prior.spread * np.frombuffer(point))
        return mean[known], variance[known]

    def cost(point: Floats) -> float:
        return negative_log_likelihood(values, *moments(point.tobytes())) + float(point @ point) / 2

    @lru_cache(maxsize=2)
    def scoring(key: bytes) -> tuple[Floats, Floats]:
        point = np.frombuffer(key)
        mean, variance = moments(key)
        nudged = np.array([moments(p.tobytes()) for p in point + _NUDGE * np.eye(len(point))])
        by_mean = (nudged[:, 0] - mean) / (_NUDGE * np.sqrt(variance))
        by_variance = (nudged[:, 1] / variance - 1) / _NUDGE
        errors = (values - mean) / np.sqrt(variance)
        gradient = by_variance @ (1 - errors**2) / 2 - by_mean @ errors + point
        information = by_mean @ by_mean.T + by_variance @ by_variance.T / 2 + np.eye(len(point))
        return gradient, information

    def stop_when_flat(intermediate_result: OptimizeResult) -> None:
        gradient, information = scoring(intermediate_result.x.tobytes())
        if gradient @ np.linalg.solve(information, gradient) / 2 < _ENOUGH:
            raise StopIteration

    best = minimize(
        cost,
        (start - prior.mean) / prior.spread,
        jac=lambda point: scoring(point.tobytes())[0],
        hess=lambda point: scoring(point.tobytes())[1],
        method="dogleg",
        callback=stop_when_flat,
        options={"maxiter": max_steps},
    )
    return prior.mean + prior.spread * best.x
