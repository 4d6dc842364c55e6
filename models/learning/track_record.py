"""Which models to believe, judged only by what they said of days that they had not been fitted to.

A record holds matrices of moments: of the models' answers and then the load, all as novelties.
"""

import math
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from numba import njit

from flexcast.models import ridge
from flexcast.models.arrays import Floats
from flexcast.models.packing import Arrays
from flexcast.models.response.blend import COMPARISON, FIRST_TWIN, PLACES

CONTEST, RECENT, PROOF = range(3)
"""The memories. One sets the shares; one scales them, to follow a change in the asset within days;
one tells whether there is a response at all."""
HALF_LIFE_DAYS = np.array([10.0, 2.0, 30.0])
"""Choices, made with the London trial in view."""
HOURS_PER_OBSERVATION = 4.0
"""Errors last for hours, so that many count as one independent observation. A choice."""
SIGNIFICANT, STILL_SIGNIFICANT = 4.0, 3.0
"""Standard errors by which a response must stand out from chance, to be believed and to stay so.
Real buildings that never saw the spot price were measured to reach 3.5 against it."""
SEARCH_DISCOUNT = 0.5 * (np.arange(PLACES) >= FIRST_TWIN)
"""In standard errors: a twin was picked as the best of many. Measured on the same buildings."""
OWN_SHARE, POOLED_SHARE = 0.9, 1.05
"""What the comparison model's share is expected to be. A fit to one asset is a little too large on
days that it has not seen; one drawn towards several groups was measured to be a little small."""
SHARE_SPREAD, TOTAL_SPREAD, GAIN_SPREAD = 2.0, 0.18, 0.2
"""How far a share, the sum of the shares and the recent gain are expected to stray. Choices, made
with the London trial in view."""
PERSISTENCE = 3.0
"""Neighbouring days err alike, so the jumps between them understate the noise by about this."""
PARSIMONY = 0.01
"""A further model must cut the squared error by this share. A choice: each takes time to run."""
LARGEST_SHARE = 3.0
"""A choice: a model that is further out than this has the wrong shape too."""
_COMPARISON_ALONE = np.eye(PLACES)[COMPARISON]
_SUBSETS = np.array(list(product((0.0, 1.0), repeat=PLACES))[1:])
_PRIOR_PRECISION = np.eye(PLACES) / SHARE_SPREAD**2 + 1 / TOTAL_SPREAD**2


@dataclass(frozen=True)
class Scatter:
    """How much the load's slope on the prediction jumps from one day to the next.

    People answer one price event and ignore the next, and must not be taken to have changed; a
    machine answers alike every day, so one that does not has changed. Differences between
    neighbouring days measure this without being inflated by the change itself.
    """

    last_slope: float = 0.0
    last_square: float = 0.0
    total: float = 0.0
    weight: float = 0.0

    def scored(self, square: float, cross: float) -> "Scatter":
        if square <= 0:
            return self
        slope, kept = cross / square, 0.5 ** (1 / float(HALF_LIFE_DAYS[PROOF]))
        if self.last_square == 0:
            return Scatter(slope, square)
        # Each jump counts by how well it was measured, as each day does in a slope.
        weight = 1 / (1 / square + 1 / self.last_square)
        jump = (slope - self.last_slope) ** 2 * weight
        return Scatter(
            slope, square, kept * self.total + weight * jump, kept * self.weight + weight
        )

    @property
    def noise(self) -> float:
        """A slope's variance, times the sum of squares that it was measured on."""
        return PERSISTENCE * self.total / self.weight if self.weight else 0.0


@dataclass(frozen=True)
class TrackRecord:
    """Held-out results in each of the memories. Only hours of varied prices age them."""

    moments: Floats
    hours: Floats
    scatter: Scatter
    responds: bool = False
    """The load has gone with one of the models more than chance allows."""

    @classmethod
    def empty(cls) -> "TrackRecord":
        return cls(np.zeros((3, PLACES + 1, PLACES + 1)), np.zeros(3), Scatter())

    def to_arrays(self) -> Arrays:
        return {
            "record": self.moments,
            "record_hours": self.hours,
            "scatter": np.array(list(vars(self.scatter).values())),
            "responds": np.array([self.responds], float),
        }

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "TrackRecord":
        moments = arrays["record"].reshape(3, PLACES + 1, PLACES + 1)
        scatter = Scatter(*arrays["scatter"].tolist())
        return cls(moments, arrays["record_hours"], scatter, bool(arrays["responds"][0]))

    def scored(self, table: Floats, period_hours: float) -> "TrackRecord":
        """Add periods: a row for each model's answer in kW, and one for the load."""
        hours, moments = table.shape[1] * period_hours, table @ table.T * period_hours
        kept = np.exp2(-hours / 24 / HALF_LIFE_DAYS)
        return TrackRecord(
            kept[:, None, None] * self.moments + moments,
            kept * self.hours + hours,
            self.scatter.scored(moments[COMPARISON, COMPARISON], moments[COMPARISON, -1]),
        ).judged(self.responds)

    def judged(self, responded: bool) -> "TrackRecord":
        """With its verdict, which takes more to turn than to keep."""
        needed = STILL_SIGNIFICANT if responded else SIGNIFICANT
        return TrackRecord(self.moments, self.hours, self.scatter, self.significance() > needed)

    def significance(self) -> float:
        """The standard errors by which the best model's correlation with the load is above zero."""
        observations = self.hours[PROOF] / HOURS_PER_OBSERVATION
        errors = _correlations(self.moments[PROOF]) * math.sqrt(observations)
        return float((errors - SEARCH_DISCOUNT).max())

    def with_new_contest(self) -> "TrackRecord":
        """For when a model has been replaced, and its old results say nothing of the new one."""
        kept = np.arange(3) == PROOF
        return replace(self, moments=self.moments * kept[:, None, None], hours=self.hours * kept)

    def correlation(self) -> float:
        """Between the load and the model that has gone with it best."""
        return float(_correlations(self.moments[PROOF]).max())

    def noise(self) -> float:
        """The variance of the load's slope on the best model, times that model's sum of squares."""
        # The scatter is the comparison model's; a better model has less.
        unexplained = 1 - _correlations(self.moments[CONTEST]) ** 2 + 1e-6
        noise = self.scatter.noise * unexplained.min() / unexplained[COMPARISON]
        return float(noise + 1e-6 * self.moments[PROOF, -1, -1])

    def shares(self, *, pooled: bool = False) -> Floats:
        """What to multiply each model's answer by, if the asset responds."""
        expected = _COMPARISON_ALONE * (POOLED_SHARE if pooled else OWN_SHARE)
        if not self.scatter.weight or not self.moments[CONTEST, COMPARISON, COMPARISON]:
            return expected
        noise = self.noise()
        shares = _best_mix(self.moments[CONTEST], noise, expected)
        return np.minimum(shares * _gain(self.moments[RECENT], noise, shares), LARGEST_SHARE)

    def uncertainty(self, shares: Floats) -> tuple[float, float]:
        """The error in kW of the models so mixed, and that as a share of their answer, up to 1."""
        if not self.hours[CONTEST]:
            return np.nan, 1.0
        moments = self.moments[CONTEST]
        square = float(shares @ moments[:-1, :-1] @ shares)
        missed = max(float(moments[-1, -1] - 2 * shares @ moments[:-1, -1]) + square, 0.0)
        doubt = (missed / square) ** 0.5 if square > missed else 1.0
        return float(missed / self.hours[CONTEST]) ** 0.5, doubt


@njit(cache=True)
def _correlations(moments: Floats) -> Floats:
    squares = np.diag(moments)
    return moments[:-1, -1] / np.sqrt(squares[:-1] * squares[-1] + 1e-30)


@njit(cache=True, error_model="numpy")
def _best_mix(moments: Floats, noise: float, expected: Floats) -> Floats:
    """Non-negative least squares with a prior, by trying every subset of the few models."""
    # The prior is on the size of the answer, so a timid model cannot make up the sum.
    squares = np.diag(moments)[:PLACES] + 1e-6 * noise
    sizes = np.sqrt(np.minimum(squares / squares[COMPARISON], 1.0))
    normal, cross, whole = np.empty((PLACES, PLACES)), np.empty(PLACES), moments[-1, -1]
    for i in range(PLACES):
        cross[i] = moments[i, -1]
        for j in range(PLACES):
            prior = noise * _PRIOR_PRECISION[i, j] * sizes[i] * sizes[j]
            normal[i, j] = moments[i, j] + prior
            cross[i] += prior * expected[j]
            whole += expected[i] * prior * expected[j]
    best, least = expected, np.inf
    for subset in _SUBSETS:
        # A model with no record would be a free way to meet the prior on the sum.
        if (subset * (np.diag(moments)[:PLACES] == 0)).any():
            continue
        upper = ridge.factor(normal * np.outer(subset, subset), 1 - subset)
        mix = ridge.solve_leading(upper, cross * subset)
        error = (whole - (mix * cross).sum()) * (1 + PARSIMONY * subset.sum())
        if error < least and mix.min() >= 0:
            best, least = mix, error
    return best


def _gain(moments: Floats, noise: float, shares: Floats) -> float:
    """The recent load's slope on the blend, drawn towards 1 as far as noise could explain it."""
    square, cross = shares @ moments[:-1, :-1] @ shares, shares @ moments[:-1, -1]
    doubt = noise / GAIN_SPREAD**2
    return max(float((cross + doubt) / (square + doubt)), 0.0)
