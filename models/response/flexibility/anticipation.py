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
    """Weighted sums over the prices after each period: of 1, of 1 where sent, of p and of p².

    The sums are kept apart from the usual price, which stands in for NaN, because that one is
    learned as the periods pass. Each runs backwards from the end of what is published, so it does
    not depend on where the span is cut.
    """
    sums = np.empty((len(visible), 4))
    end = following = -1
    weight = sent = first = second = 0.0
    for t in range(len(visible) - 1, -1, -1):
        if min(visible[t], len(signal)) != end:
            end = min(visible[t], len(signal))
            following = end - 1
            weight = sent = first = second = 0.0
        while following > t:
            price = signal[following]
            weight = 1.0 + decay * weight
            sent, first, second = decay * sent, decay * first, decay * second
            if not math.isnan(price):
                sent, first, second = sent + 1.0, first + price, second + price * price
            following -= 1
        sums[t, 0], sums[t, 1], sums[t, 2], sums[t, 3] = weight, sent, first, second
    return sums


@njit(cache=True)
def coming_moments(sums: Floats, t: int, price: float, usual: float) -> tuple[float, float]:
    """μ and σ². With nothing published after it, a price is expected to last."""
    weight = sums[t, 0]
    if weight == 0.0:
        return price, 0.0
    unsent = weight - sums[t, 1]
    mean = (sums[t, 2] + unsent * usual) / weight
    return mean, max((sums[t, 3] + unsent * usual * usual) / weight - mean * mean, 0.0)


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
