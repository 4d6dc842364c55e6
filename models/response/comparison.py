"""The comparison model: use follows how this period's price compares with those around it."""

from dataclasses import dataclass

import numpy as np
from numba import njit

from flexcast.models.arrays import Floats, Ints

REACH_HOURS = (2, 5, 11, 23)
FEATURES = 1 + 6 * len(REACH_HOURS)


@dataclass(frozen=True)
class Comparison:
    """A fitted comparison model."""

    usual_price_per_mwh: float
    swing_per_mwh: float
    weights: Floats

    def relative(self, signal: Floats) -> Floats:
        """Prices as swings from the usual one."""
        return np.nan_to_num((signal - self.usual_price_per_mwh) / self.swing_per_mwh)


@njit(cache=True)
def compare(price: Floats, until: Ints, hour: int, weights: Floats, back: Floats) -> Floats:
    """Features of each period; adds the gradient of sum(weights * features) to `back`."""
    features = np.empty((len(until), FEATURES))
    for t in range(len(until)):
        own = price[t]
        features[t, 0] = np.tanh(own)
        pull = len(back) > 0
        if pull:
            back[t] += weights[t, 0] * (1 - features[t, 0] ** 2)
        j = 1
        for step in (hour, -hour):
            total, low, high, k = 0.0, t, t, 0
            for reach in REACH_HOURS:
                while k < reach:
                    k += 1
                    s = min(max(t + k * step, 0), until[t] - 1)
                    total += price[s]
                    low = s if k == 1 or price[s] < price[low] else low
                    high = s if k == 1 or price[s] > price[high] else high
                for other, at in ((total / reach, -1), (price[low], low), (price[high], high)):
                    gap = own - other
                    soft = 1 / np.sqrt(1 + gap * gap)
                    features[t, j] = gap * soft
                    if pull:
                        slope = weights[t, j] * soft**3
                        back[t] += slope
                        if at >= 0:
                            back[at] -= slope
                        else:
                            for i in range(1, reach + 1):
                                back[min(max(t + i * step, 0), until[t] - 1)] -= slope / reach
                    j += 1
    return features


def features_of(price: Floats, until: Ints, hour: int) -> Floats:
    return compare(price, until, hour, np.empty((0, 0)), np.empty(0))
