"""Which models to believe, judged only by what they said of days that they had not been fitted to.

Each record is a matrix of moments: of the models' answers and then the load, all as novelties.
"""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from flexcast.models.arrays import Floats
from flexcast.models.response.blend import MODELS

CONTEST_HALF_LIFE_DAYS = 10.0
RECENT_HALF_LIFE_DAYS = 2.0
PROOF_HALF_LIFE_DAYS = 30.0
HOURS_PER_OBSERVATION = 4.0
"""Errors last for hours, so that many count as one independent observation."""
SIGNIFICANT = 3.5
"""Standard errors by which a response must stand out from chance."""
GAIN_SPREAD = 0.15
"""How much an asset's response is expected to differ lately from what it has been."""
PARSIMONY = 0.02
"""A further model must cut the squared error by this share."""
LARGEST_SHARE = 3.0
_SUBSETS = np.array(
    [
        np.isin(range(MODELS), members)
        for size in range(1, MODELS + 1)
        for members in combinations(range(MODELS), size)
    ]
)


@dataclass(frozen=True)
class Record:
    """Held-out results over three lengths of memory. Only hours of varied prices age them."""

    contest: Floats
    """Sets the shares."""
    recent: Floats
    """Scales them, so that a change in the asset is followed within days."""
    proof: Floats
    """Tells whether there is a response at all."""
    hours: Floats
    """The weight of evidence in each of the three."""

    @classmethod
    def empty(cls) -> "Record":
        return cls.from_row(np.zeros(3 * (MODELS + 1) ** 2 + 3))

    def to_row(self) -> Floats:
        return np.concatenate([self.contest, self.recent, self.proof, self.hours], axis=None)

    @classmethod
    def from_row(cls, row: Floats) -> "Record":
        contest, recent, proof = row[:-3].reshape(3, MODELS + 1, MODELS + 1)
        return cls(contest, recent, proof, row[-3:])

    def scored(self, table: Floats, period_hours: float) -> "Record":
        """Add periods: a row for each model's answer in kW, and one for the load."""
        hours, moments = table.shape[1] * period_hours, table @ table.T * period_hours
        half_lives = np.array([CONTEST_HALF_LIFE_DAYS, RECENT_HALF_LIFE_DAYS, PROOF_HALF_LIFE_DAYS])
        kept = np.exp2(-hours / 24 / half_lives)
        contest, recent, proof = kept[:, None, None] * [self.contest, self.recent, self.proof]
        return Record(
            contest + moments, recent + moments, proof + moments, kept * self.hours + hours
        )

    def with_new_contest(self) -> "Record":
        """For when a model has been replaced, and its old results say nothing of the new one."""
        blank = np.zeros_like(self.contest)
        return replace(self, contest=blank, recent=blank, hours=self.hours * [0, 0, 1])

    def responds(self) -> bool:
        """Whether some model's answers went with the load by more than chance allows."""
        squares = np.diag(self.proof)
        correlation = self.proof[:-1, -1] / np.sqrt(squares[:-1] * squares[-1] + 1e-30)
        return bool(
            correlation.max() * np.sqrt(self.hours[2] / HOURS_PER_OBSERVATION) > SIGNIFICANT
        )

    def shares(self) -> Floats:
        """What to multiply each model's answer by; zeros if the asset does not respond."""
        if not self.responds():
            return np.zeros(MODELS)
        shares = _best_mix(self.contest)
        return np.minimum(shares * self._gain(shares), LARGEST_SHARE)

    def _gain(self, shares: Floats) -> float:
        """The recent load's slope on the blend, drawn towards 1 as far as noise could explain it."""
        square, cross = shares @ self.recent[:-1, :-1] @ shares, shares @ self.recent[:-1, -1]
        if square <= 0:
            return 1.0
        noise = max(self.recent[-1, -1] - cross**2 / square, 0.0) / self.hours[1]
        doubt = noise * HOURS_PER_OBSERVATION / GAIN_SPREAD**2
        return float(max((cross + doubt) / (square + doubt), 0.0))


def _best_mix(moments: Floats) -> Floats:
    """Non-negative least squares, by trying every subset of the few models."""
    normal, cross = moments[:-1, :-1], moments[:-1, -1]
    diagonal = 1e-3 * np.diag(normal) + 1e-9 * moments[-1, -1] + 1e-30
    systems = normal * _SUBSETS[:, :, None] * _SUBSETS[:, None, :] + np.diag(diagonal)
    mixes = np.linalg.solve(systems, (cross * _SUBSETS)[..., None])[..., 0]
    errors = (moments[-1, -1] - mixes @ cross) * (1 + PARSIMONY * _SUBSETS.sum(axis=1))
    errors[(mixes < 0).any(axis=1)] = np.inf
    return mixes[errors.argmin()] if np.isfinite(errors.min()) else np.zeros(MODELS)
