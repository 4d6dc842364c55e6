"""How dear a price looks to a controller that can see the coming ones (appendix B.3).

    u = Φ((p − a μ − (1 − a) p_usual) / √(a σ² + s²))

μ and σ² are the exponentially weighted mean and variance of the published prices after p. The
paper has a = 1 and s = 0, which is 0/0 under a flat price and answers a cent as it does a spike.
Only differences of prices appear, so their level and sign do not matter.
"""

import math

import numpy as np
from numba import njit

from flexcast.models.arrays import Floats, Ints
from flexcast.models.calendar import MarketCalendar
from flexcast.models.response.flexibility.function import ANTICIPATION, PRICE_SCALE


def visible_until(calendar: MarketCalendar, periods: range) -> Ints:
    """For each period, the first one that it cannot see the price of, counted from the first."""
    return calendar.local(periods).published_until - periods.start


@njit(cache=True)
def coming_prices(signal: Floats, visible: Ints, decay: float) -> Floats:
    """For each period μ, σ² and the sum of their weights, from a signal without NaN.

    One pass backwards serves all the periods that see equally far. With nothing published after
    it, a price is expected to last.
    """
    coming = np.zeros((len(visible), 3))
    end = following = -1
    weight = first = second = 0.0
    for t in range(len(visible) - 1, -1, -1):
        if min(visible[t], len(signal)) != end:
            end = min(visible[t], len(signal))
            following, weight, first, second = end - 1, 0.0, 0.0, 0.0
        while following > t:
            weight = 1.0 + decay * weight
            first = signal[following] + decay * first
            second = signal[following] ** 2 + decay * second
            following -= 1
        coming[t, 0], coming[t, 2] = first / weight if weight else signal[t], weight
        if weight:
            coming[t, 1] = max(second / weight - coming[t, 0] ** 2, 0.0)
    return coming


@njit(cache=True)
def coming_after(
    published: Floats, price: float, usual: float, fading: float
) -> tuple[float, float, float]:
    """μ, σ² and dμ/d(log foresight) for one period, where the foresight changes as it is learned.

    `published` holds the prices after this period's, and `fading` is the period over the foresight.
    """
    if len(published) == 0:
        return price, 0.0, 0.0
    decay, share = math.exp(-fading), 1.0
    weight = first = second = late_weight = late_first = 0.0
    for ahead in range(len(published)):
        gap = (usual if math.isnan(published[ahead]) else published[ahead]) - price
        weight += share
        first += share * gap
        second += share * gap * gap
        late_weight += share * ahead
        late_first += share * ahead * gap
        share *= decay
    rise = first / weight
    by_foresight = fading * (late_first - rise * late_weight) / weight
    return price + rise, max(second / weight - rise * rise, 0.0), by_foresight


@njit(cache=True)
def price_rank(
    row: Floats, price: float, mean: float, variance: float, usual: float
) -> tuple[float, float, float, float]:
    """u, its derivative by the price, and the standard score and the spread that it came from."""
    share = row[ANTICIPATION]
    spread = math.sqrt(share * variance + row[PRICE_SCALE] * row[PRICE_SCALE])
    score = (price - usual - share * (mean - usual)) / spread
    density = math.exp(-0.5 * score * score) / math.sqrt(2.0 * math.pi)
    return 0.5 + 0.5 * math.erf(score / math.sqrt(2.0)), density / spread, score, spread
