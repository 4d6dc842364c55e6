"""A search for the changes to each asset's prices that are worth what they cost.

With m the fleet's gap to its target, w the penalty on that, and d an asset's change of price in
units of the swing that it was taught with, it minimises

    Σ_t w_t · E|m_t + error|  +  Σ_a loss_a  +  STIFFNESS · mean(w) · Σ_a share_a · Σ_t d_at²

The last term keeps the prices where the models can be trusted. The models of optimising
controllers are staircases, on which a line search stalls. So in each round every asset tries a
step, and those that help the most are kept, as far as they help together. By turns, the step raises
the price just where too much is used, or follows a smooth guide that knows of rebounds.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from flexcast.models.arrays import Floats, Ints
from flexcast.models.market.open_position import expected_imbalance, imbalance_slope

STIFFNESS = 0.04
SPEED_UP, SLOW_DOWN = 1.2, 0.65
"""These three gave the least imbalance on the built-in fleets."""


@dataclass(frozen=True)
class Effort:
    rounds: int
    first_pace: float
    """The first step against a large gap, in taught swings. Each asset's then adapts."""


@dataclass(frozen=True)
class Problem:
    """A assets, with T prices each, that move their use in N periods, which end with those T."""

    use: Callable[[Floats], Floats]
    """(A, N) for prices (A, T), in units of the fleet's mean use."""
    gradient: Callable[[Floats, Floats], Floats]
    """(A, T): roughly how use, summed with weights (A, N), moves with the prices."""
    loss: Callable[[Floats, Floats], Floats]
    """(A,): what prices and the use that they cause give up, in the unit of use × penalty."""
    target: Floats
    """(N,), as is `penalty_per_mwh`."""
    penalty_per_mwh: Floats
    error: float
    """The mean size of the total's error in a period."""
    unsteered_per_mwh: Floats
    low_per_mwh: Floats
    high_per_mwh: Floats
    """(A, T) each; the last two are equal where a price may not move."""
    swing_per_mwh: Floats
    """(A, 1)."""
    share: Floats
    """(A,): each asset's part of the power."""

    def cost(self, prices: Floats) -> float:
        """The first two terms."""
        use = self.use(prices)
        return float(self.gap_cost(use.sum(axis=0) - self.target) + self.loss(prices, use).sum())

    def gap_cost(self, gap: Floats) -> Floats:
        """The first term, over the last axis."""
        return expected_imbalance(gap, self.error) @ self.penalty_per_mwh


def trim(problem: Problem, start: Floats, effort: Effort) -> Floats:
    """Prices (A, T) that do at least as well as `start`."""
    if not problem.penalty_per_mwh.any():
        return start
    prices, use = start.copy(), problem.use(start)
    free = problem.low_per_mwh < problem.high_per_mwh
    dearest = problem.penalty_per_mwh.max()
    weight = problem.penalty_per_mwh / dearest
    penalty = problem.penalty_per_mwh[weight > 0].mean()
    # No price need move by more than what a MWh of the gap costs.
    pace = np.minimum(effort.first_pace * problem.swing_per_mwh, dearest)
    strain = problem.loss(start, use)
    for turn in range(effort.rounds):
        gap = use.sum(axis=0) - problem.target
        slope = np.tile(weight * imbalance_slope(gap, problem.error), (len(prices), 1))
        # At the margin, a kWh that a departure has moved gives up just that departure.
        slope[:, -start.shape[1] :] -= free * (prices - problem.unsteered_per_mwh) / dearest
        guide = -problem.gradient(prices, slope) if turn % 2 else slope[:, -start.shape[1] :]
        descent = free * guide
        step = pace * descent * (np.minimum(_rms(slope), 1.0) / (_rms(descent) + 1e-300))
        trial = np.clip(prices + step, problem.low_per_mwh, problem.high_per_mwh)
        trial_use = problem.use(trial)
        distance = (((trial - start) / problem.swing_per_mwh) ** 2).sum(axis=1)
        trial_strain = (
            problem.loss(trial, trial_use) + STIFFNESS * penalty * problem.share * distance
        )
        kept = _helpful(problem, gap, trial_use - use, trial_strain - strain)
        prices[kept], use[kept], strain[kept] = trial[kept], trial_use[kept], trial_strain[kept]
        pace *= SLOW_DOWN
        pace[kept] *= SPEED_UP / SLOW_DOWN
    return prices


def _helpful(problem: Problem, gap: Floats, change: Floats, added_strain: Floats) -> Ints:
    """The assets whose steps to keep: the best alone first, and as many as is best together."""
    order = np.argsort(problem.gap_cost(gap + change) + added_strain, kind="stable")
    gaps = gap + np.cumsum(change[order], axis=0)
    together = problem.gap_cost(gaps) + np.cumsum(added_strain[order])
    return order[: np.argmin(np.append(problem.gap_cost(gap), together))]


def _rms(series: Floats) -> Floats:
    return np.sqrt((series**2).mean(axis=-1, keepdims=True))
