"""One history, prepared for the response models."""

from functools import cached_property

import numpy as np

from flexcast.models.arrays import Bools, Floats
from flexcast.models.baseline.features import BALANCE_C
from flexcast.models.history import History
from flexcast.models.response.blend import Response, Responses
from flexcast.models.response.timeline import Novelty, daily_means, timeline_of

NEARBY_HOURS = 12
FLAT_PER_MWH = 0.005
"""Half the smallest step that a price takes."""
WEATHER_TERMS = 2


class Evidence:
    """`kw` covers the closed periods; the other series, all whose prices were published."""

    def __init__(self, history: History) -> None:
        calendar = history.calendar
        periods = range(history.first, calendar.published_until(history.now))
        self.first = history.first
        self.timeline = timeline_of(calendar, periods)
        self.kw = history.kwh / calendar.period_hours
        self.signal = _filled(history.signal, len(periods))
        self._temperature_c = _filled(history.temperature_c, len(periods))

    @cached_property
    def daily_c(self) -> Floats:
        return daily_means(self._temperature_c, self.timeline)

    @cached_property
    def novelty(self) -> Novelty:
        return Novelty(self.timeline, self.kw == self.kw)

    def new_weather(self, first: int) -> Floats:
        """From `first` on, the novelty of warmth and of the need for heating."""
        felt_c = ((self._temperature_c + self.daily_c) / 2)[: len(self.kw)]
        terms = np.array([felt_c, np.maximum(BALANCE_C - felt_c, 0.0)]) / 2
        return Novelty(self.timeline, np.isfinite(felt_c + self.kw)).of(terms, first)

    def prices(self, usual_per_mwh: float) -> Floats:
        """Per MWh above the usual price."""
        prices = self.signal - usual_per_mwh
        prices[prices != prices] = 0.0
        return prices

    def informative(self, usual_per_mwh: float) -> Bools:
        """The measured periods near which the price changes. No others may teach a response."""
        steps = np.abs(np.diff(self.prices(usual_per_mwh), prepend=np.nan)) > FLAT_PER_MWH
        changes, t = np.cumsum(steps), np.arange(len(self.kw))
        reach = NEARBY_HOURS * self.timeline.per_hour
        last = np.minimum(t + reach, self.timeline.until[: len(t)] - 1)
        return (changes[last] > changes[np.maximum(t - reach, 0)]) & (self.kw == self.kw)

    def models(self, response: Response) -> Responses:
        return Responses([response], self.timeline, self.daily_c[None])


def response_kwh(response: Response, history: History) -> Floats:
    """The change from the baseline that the prices caused in each of the history's periods."""
    if not response.shares.any() or not len(history.kwh):
        return np.zeros(len(history.kwh))
    evidence = Evidence(history)
    change_kw = evidence.models(response).change_kw(evidence.signal[None], range(len(history.kwh)))
    return change_kw[0] * history.calendar.period_hours


def _filled(series: Floats, length: int) -> Floats:
    filled = np.full(length, np.nan)
    filled[: len(series)] = series[:length]
    return filled
