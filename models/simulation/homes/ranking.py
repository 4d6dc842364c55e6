"""Where the present price stands among others, which is all that most home controllers ask."""

import numpy as np
from numba import njit

from flexcast.models.arrays import Floats
from flexcast.models.simulation.surroundings import Moment


class DayRanking:
    """The local day's prices: those that have passed, and the rest as they now stand."""

    def __init__(self) -> None:
        self._day = 0
        self._prices: Floats = np.empty(0)

    def place(self, moment: Moment, prices: Floats) -> tuple[int, int, int]:
        """How many of today's periods are cheaper, as cheap and earlier, and dearer."""
        if moment.local_day != self._day:
            self._day, self._prices = moment.local_day, np.full(moment.periods_left_today, np.nan)
        return _place(self._prices, len(self._prices) - moment.periods_left_today, prices)


@njit(cache=True)
def _place(today: Floats, now: int, prices: Floats) -> tuple[int, int, int]:
    cheaper = level = dearer = 0
    for t in range(len(today)):
        if now <= t < now + len(prices):
            today[t] = prices[t - now]
        cheaper += today[t] < prices[0]
        level += today[t] == prices[0] and t < now
        dearer += today[t] > prices[0]
    return cheaper, level, dearer


@njit(cache=True)
def cheaper_ahead(prices: Floats, periods: int) -> int:
    """How many of the coming periods are cheaper than this one. An unpriced one is not."""
    return int((prices[:periods] < prices[0]).sum())
