"""A search for small changes to each asset's prices that bring the fleet's total to a target.

With m the miss per period in units of the fleet's mean use, and d an asset's change of price in
units of the swing that it was taught with, it minimises

    Σ_t √(TOLERANCE² + m_t²)  +  STIFFNESS · Σ_a share_a · Σ_t d_at²

The second term keeps the prices where the models can be trusted. The models of optimising
controllers are staircases, on which a line search stalls. So in each round every asset tries a
step along a smooth guide, and the steps that help the most are kept, as far as they help together.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from flexcast.models.arrays import Floats, Ints

TOLERANCE = 0.06
"""About the noise of a fleet's use. A miss well below it adds little to the expected imbalance."""
STIFFNESS = 0.04
SPEED_UP, SLOW_DOWN = 1.2, 0.65


@dataclass(frozen=True)
class Effort:
    rounds: int
    first_pace: float
    """The first step against a large miss, in taught swings. Each asset's then adapts."""


@dataclass(frozen=True)
class Problem:
    """A assets, with T prices each, that move their use in N periods."""

    use: Callable[[Floats], Floats]
    """(A, N) for prices (A, T), in units of the fleet's mean use."""
    gradient: Callable[[Floats, Floats], Floats]
    """(A, T): roughly how use, summed with weights (N,), moves with the prices."""
    target: Floats
    """(N,)."""
    low_per_mwh: Floats
    high_per_mwh: Floats
    """(A, T); equal to `low_per_mwh` where a price may not move."""
    swing_per_mwh: Floats
    """(A, 1)."""
    share: Floats
    """(A,): each asset's part of the power."""


def trim(problem: Problem, start: Floats, effort: Effort) -> Floats:
    """Prices (A, T) that do at least as well as `start`."""
    prices, use = start.copy(), problem.use(start)
    free = problem.low_per_mwh < problem.high_per_mwh
    pace, strain = np.full((len(start), 1), effort.first_pace), np.zeros(len(start))
    for _ in range(effort.rounds):
        miss = use.sum(axis=0) - problem.target
        slope = miss / np.hypot(TOLERANCE, miss)
        descent = free * -problem.gradient(prices, slope)
        step = pace * problem.swing_per_mwh * descent * (_rms(slope) / (_rms(descent) + 1e-300))
        trial = np.clip(prices + step, problem.low_per_mwh, problem.high_per_mwh)
        change = problem.use(trial) - use
        distance = (trial - start) / problem.swing_per_mwh
        added_strain = STIFFNESS * problem.share * (distance**2).sum(axis=1) - strain
        kept = _helpful(miss, change, added_strain)
        prices[kept] = trial[kept]
        use[kept] += change[kept]
        strain[kept] += added_strain[kept]
        pace *= SLOW_DOWN
        pace[kept] *= SPEED_UP / SLOW_DOWN
    return prices


def miss_cost(miss: Floats) -> Floats:
    """The first term of the objective, over the last axis."""
    return np.sqrt(TOLERANCE**2 + miss**2).sum(axis=-1)


def _helpful(miss: Floats, change: Floats, added_strain: Floats) -> Ints:
    """The assets whose steps to keep: the best alone first, and as many as is best together."""
    order = np.argsort(miss_cost(miss + change) + added_strain, kind="stable")
    together = miss_cost(miss + np.cumsum(change[order], axis=0)) + np.cumsum(added_strain[order])
    return order[: np.argmin(np.append(miss_cost(miss), together))]


def _rms(series: Floats) -> Floats:
    return np.sqrt((series**2).mean(axis=-1, keepdims=True))
