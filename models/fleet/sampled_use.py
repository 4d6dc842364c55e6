"""A fleet's total use under many signals, at a cost that hardly grows with the fleet."""

import numpy as np

from flexcast.models.arrays import Floats
from flexcast.models.fleet.answers import ExpectedUse, use_kwh
from flexcast.models.fleet.day import Fleet

SAMPLED_ASSETS = 2000
"""A choice: the sampling error is then far below that of the price forecast."""


class SampledUse:
    """Every asset is predicted under `usual_signals`, and a sample says how others change that.

    A fleet with few flexible assets is its own sample. `rows` also has all the assets on limited
    feeders, whose signals depend on each other.
    """

    def __init__(self, fleet: Fleet, usual_signals: Floats) -> None:
        weights = sampling_weights(fleet.max_kw * fleet.flexible, SAMPLED_ASSETS)
        self.rows = (weights > 0) | fleet.on_limited_feeders
        self._weights = weights[self.rows]
        self._sample = ExpectedUse(fleet.only(self.rows))
        whole_kwh = use_kwh(fleet, usual_signals).sum(axis=0)
        self._rest_kwh = whole_kwh - self._weights @ self._sample.under(usual_signals[self.rows])

    def under(self, signals: Floats) -> Floats:
        """(T,) in kWh, from the signals of `rows`."""
        return self._rest_kwh + self._weights @ self._sample.under(signals)


def sampling_weights(size: Floats, count: int) -> Floats:
    """How many assets each stands for, or 0: a systematic sample, with chances by size."""
    if np.count_nonzero(size) <= count:
        return (size > 0).astype(np.float64)
    chance = np.minimum(count * size / size.sum(), 1.0)
    drawn = np.diff(np.floor(np.cumsum(chance) + 0.5), prepend=0) > 0
    return np.divide(1.0, chance, out=np.zeros(len(size)), where=drawn)
