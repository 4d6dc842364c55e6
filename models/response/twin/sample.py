"""The weeks of one meter's readings that twins are fitted to."""

from functools import cached_property

import numpy as np

from flexcast.models.arrays import Floats
from flexcast.models.response.protocol import Situation
from flexcast.models.response.timeline import Novelty, routine_of

HALF_LIFE_DAYS = 28.0
"""A choice: the seasons change plant little in this time."""


class MeterSample:
    """Mean kW, with NaN for gaps, and what the one asset was shown meanwhile."""

    def __init__(self, kw: Floats, situation: Situation) -> None:
        self.kw, self.situation, self.timeline = kw, situation, situation.timeline
        self.swing_per_mwh = float(situation.swing_per_mwh[0, 0])
        self._novelty = Novelty(self.timeline, kw == kw)
        day, temperature_c = self.timeline.day[: len(kw)], situation.temperature_c[0]
        self._weight = np.exp2((day - day[-1]) / (2 * HALF_LIFE_DAYS))
        recorded_c = temperature_c[np.isfinite(temperature_c)]
        self.mean_c = float(recorded_c.mean()) if len(recorded_c) else 0.0
        self._warmer_c = np.nan_to_num(temperature_c[: len(kw)] - self.mean_c)
        self._new_warmth = self._new(self._warmer_c[None])[0]
        # One day that is a degree warmer, and no different, keeps the slope finite.
        warmth_size = self._new_warmth @ self._new_warmth + 24.0 * self.timeline.per_hour
        self._warmth_slopes = self._new_warmth / warmth_size
        self.unexplained_kw = self.unexplained(kw[None])[0]
        self.least_kw, self.most_kw = float(np.nanmin(kw)), float(np.nanmax(kw))

    def unexplained(self, series: Floats) -> Floats:
        """Of each row, what routine and temperature cannot explain, weighted by its age."""
        new = self._new(series)
        return new - np.outer(new @ self._warmth_slopes, self._new_warmth)

    def kw_per_c(self, kw: Floats) -> float:
        return float(self._new(kw[None])[0] @ self._warmth_slopes)

    def routine_kw(self, kw: Floats) -> Floats:
        """At `mean_c`."""
        return routine_of(kw - self.kw_per_c(kw) * self._warmer_c, self.timeline)

    @cached_property
    def reach_kw(self) -> float:
        """How far prices may move the load. Six deviations span the range of one that they rule."""
        spread_kw = self._new(self.kw[None]).std() / self._weight.mean()
        return max(min(self.most_kw - self.least_kw, 6 * float(spread_kw)), 1e-9)

    @cached_property
    def hourly_range_kw(self) -> Floats:
        """(2, 24): the least and the most that it used at each hour of the day."""
        hour = self.timeline.hour[: len(self.kw)] % 24
        limits = np.repeat([[self.most_kw], [self.least_kw]], 24, axis=1)
        np.fmin.at(limits[0], hour, self.kw)
        np.fmax.at(limits[1], hour, self.kw)
        return limits

    def _new(self, series: Floats) -> Floats:
        return np.multiply(self._novelty.of(series), self._weight, order="C")
