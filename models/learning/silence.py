"""Noticing that an asset has stopped answering: its controller is off, or its plant is out.

Each day gives the slope of the load on what was predicted. That is near 1 while the asset answers
and near 0 while it does not, and Bayes's rule keeps the chance of the second up to date.
"""

from typing import NamedTuple

import numpy as np

from flexcast.models.history import History

FALLS_SILENT, COMES_BACK = 0.01, 0.15
"""Chances a day. A choice: a few stops a year, which last about a week."""
ANSWERING_SLOPE, SILENT_SLOPE = (1.0, 0.15), (0.1, 0.25)
"""Mean and spread, before noise. A choice: plant that is left to itself still tends to
run at the hours that are often cheap."""
TAIL_DEGREES = 4
"""Of Student's t. A choice: with tails this heavy, one odd day seldom decides."""
SUSPECTED, DOUBTED, SILENT = 0.03, 0.25, 0.5
"""Choices: the chances at which a spell is taken to have begun, learning waits, and it counts."""


class Silence(NamedTuple):
    chance: float = 0.0
    suspected_from: int = 0
    first: int = 0
    stop: int = 0
    """The periods of the latest spell, as far as it has lasted."""

    @property
    def lasts(self) -> bool:
        return self.chance > SILENT

    @property
    def in_doubt(self) -> bool:
        return self.chance > DOUBTED

    def after(self, periods: range, slope: float, variance: float) -> "Silence":
        """With one more slope, measured over these periods with this variance."""
        before = self.chance * (1 - COMES_BACK) + (1 - self.chance) * FALLS_SILENT
        silent = before * _density(slope, variance, *SILENT_SLOPE)
        chance = silent / (silent + (1 - before) * _density(slope, variance, *ANSWERING_SLOPE))
        since = self.suspected_from if self.chance > SUSPECTED else periods.start
        spell = (since, periods.stop) if chance > SILENT else (self.first, self.stop)
        return Silence(chance, since, *spell)

    def like_now(self, history: History) -> History:
        """Only the spell's readings while it lasts; and afterwards, all but those."""
        if self.stop <= history.first:
            return history
        period = np.arange(history.first, history.now)
        # It may have begun in the course of the day before the first that showed it.
        earliest = self.first - history.calendar.periods_per_day
        unlike = period < self.first if self.lasts else (earliest <= period) & (period < self.stop)
        kwh = np.where(unlike, np.nan, history.kwh)
        return history if np.isnan(kwh).all() else history.with_kwh(kwh)


def _density(slope: float, variance: float, mean: float, spread: float) -> float:
    square = spread**2 + variance
    tail = (1 + (slope - mean) ** 2 / (TAIL_DEGREES * square)) ** (-(TAIL_DEGREES + 1) / 2)
    return float(tail / square**0.5)
