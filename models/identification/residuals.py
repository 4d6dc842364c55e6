"""Residual analysis (section 4): what a model leaves unexplained should be noise.

Residuals that follow each other point to missing dynamics; those that follow the state or the
input point to the term that is missing. Long series make the slightest pattern significant, so
each finding also says how much of the residuals' variance it explains.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, fdtrc

from flexcast.models.arrays import Floats

SIGNIFICANCE = 0.01
MATERIAL_SHARE = 0.05
"""Choices: a long history makes any pattern significant, so it must also explain this share."""
_DEGREE = 3
"""A choice: a cubic can bend both ways."""


@dataclass(frozen=True)
class ResidualPattern:
    share: float
    """Of the residuals' variance."""
    p_value: float
    """The chance that white noise would show as much."""

    @property
    def matters(self) -> bool:
        return self.p_value < SIGNIFICANCE and self.share > MATERIAL_SHARE


def autocorrelation(residuals: Floats, lags: int) -> Floats:
    """At lags 1 to `lags`, each over the pairs that have no NaN."""
    products, pairs = _lagged_products(residuals, lags)
    return products / np.maximum(pairs, 1)


def serial_dependence(residuals: Floats, lags: int) -> ResidualPattern:
    """Ljung and Box's test. The share is that of the strongest single lag."""
    correlation, pairs = autocorrelation(residuals, lags), _lagged_products(residuals, lags)[1]
    count = np.count_nonzero(~np.isnan(residuals))
    statistic = (
        (count + 2) * count * np.sum((correlation * pairs / count) ** 2 / np.maximum(pairs, 1))
    )
    return ResidualPattern(min(float(np.max(correlation**2)), 1.0), float(chdtrc(lags, statistic)))


def dependence(residuals: Floats, variable: Floats) -> ResidualPattern:
    """An F test of a cubic in the variable, as the paper draws by eye."""
    known = ~np.isnan(residuals + variable)
    errors, values = _standardised(residuals[known]), _standardised(variable[known])
    powers = np.vander(values, _DEGREE + 1)
    weights, _, rank, _ = np.linalg.lstsq(powers, errors, rcond=1e-8)
    terms, freedom = int(rank) - 1, len(errors) - int(rank)
    if terms < 1 or freedom < 1:
        return ResidualPattern(0.0, 1.0)
    share = min(float(np.mean((powers @ weights) ** 2)), 1.0)
    ratio = share / terms / max((1 - share) / freedom, 1e-300)
    return ResidualPattern(share, float(fdtrc(terms, freedom, ratio)))


def _lagged_products(residuals: Floats, lags: int) -> tuple[Floats, Floats]:
    """For each lag, the sum of products of standardised residuals, and the number of pairs."""
    known = ~np.isnan(residuals)
    errors = np.zeros(len(residuals))
    errors[known] = _standardised(residuals[known])
    sums = [
        (errors[lag:] @ errors[:-lag], np.count_nonzero(known[lag:] & known[:-lag]))
        for lag in range(1, lags + 1)
    ]
    products, pairs = np.array(sums).T
    return products, pairs


def _standardised(values: Floats) -> Floats:
    if not len(values) or np.ptp(values) == 0:
        return np.zeros_like(values)
    return (values - values.mean()) / values.std()
