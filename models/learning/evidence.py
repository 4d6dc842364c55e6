"""One history, prepared for the response models."""

from functools import cached_property

import numpy as np

from flexcast.models.arrays import Bools, Floats
from flexcast.models.baseline.features import BALANCE_C
from flexcast.models.history import History
from flexcast.models.response.blend import Response, Responses
from flexcast.models.response.protocol import Situation
from flexcast.models.response.timeline import Novelty, daily_means, timeline_of
from flexcast.models.weather import IRRADIANCE

NEARBY_HOURS = 12
"""A choice: most of what a price moves comes back within half a day."""
SAME_PRICE_PER_MWH = 0.005
"""Half the smallest step that a price takes."""
LEAST_VARIED_SHARE = 0.75
"""With rarer price events, a few weeks hold too few to fit twins by, or to tell silence."""
WARMTH, HEATING, SUNSHINE, WEATHER_TERMS = range(4)
UNIT_C, UNIT_W_PER_M2 = 2.0, 50.0
"""Choices: in these, the weather varies at least as much as the price terms do."""


class Evidence:
    """`kw` covers the closed periods; the other series, all whose prices were published."""

    def __init__(self, history: History) -> None:
        calendar = history.calendar
        periods = range(history.first, calendar.published_until(history.now))
        self.first, self._history = history.first, history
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
        """From `first` on, the novelty of warmth, of the need for heating, and of sunshine."""
        felt_c = ((self._temperature_c + self.daily_c) / 2)[: len(self.kw)]
        terms = np.array([felt_c, np.maximum(BALANCE_C - felt_c, 0.0)]) / UNIT_C
        return np.vstack([self._new(terms, first), self._new(self.sunshine[None], first)])

    def _new(self, terms: Floats, first: int) -> Floats:
        return Novelty(self.timeline, np.isfinite(terms[0] + self.kw)).of(terms, first)

    @cached_property
    def sunshine(self) -> Floats:
        """Sunny hours are cheap, so panels could pass for a response of the wrong sign."""
        return _filled(self._history.weather_of(IRRADIANCE), len(self.kw)) / UNIT_W_PER_M2

    def prices(self, usual_per_mwh: float) -> Floats:
        """The signal, per MWh above the usual price."""
        prices = self.signal - usual_per_mwh
        prices[prices != prices] = 0.0
        return prices

    def informative(self, usual_per_mwh: float) -> Bools:
        """The measured periods near which the price changes. No others may teach a response."""
        prices = self.prices(usual_per_mwh)
        changes, t = np.zeros(len(prices), np.int64), np.arange(len(self.kw))
        np.cumsum(np.abs(prices[1:] - prices[:-1]) > SAME_PRICE_PER_MWH, out=changes[1:])
        reach = NEARBY_HOURS * self.timeline.per_hour
        last = np.minimum(t + reach, self.timeline.until[: len(t)] - 1)
        return (changes[last] > changes[np.maximum(t - reach, 0)]) & (self.kw == self.kw)

    def models(self, response: Response) -> Responses:
        return Responses([response], self.timeline, self.daily_c[None])

    def situation(self, response: Response) -> Situation:
        return self.models(response).situation(self.signal[None])


def response_kwh(response: Response, history: History) -> Floats:
    """The change from use under a flat price that the prices caused in each period."""
    if not response.shares.any() or not len(history.kwh):
        return np.zeros(len(history.kwh))
    evidence = Evidence(history)
    change_kw = evidence.models(response).change_kw(evidence.signal[None], range(len(history.kwh)))
    return change_kw[0] * history.calendar.period_hours


def steered_kwh(response: Response, history: History) -> Floats:
    """All that the controller did in each period, its answer to a tariff included."""
    evidence = Evidence(history)
    change_kw = evidence.models(response).steered_kw(evidence.signal[None], range(len(history.kwh)))
    return change_kw[0] * history.calendar.period_hours


def _filled(series: Floats, length: int) -> Floats:
    filled = np.full(length, np.nan)
    filled[: len(series)] = series[:length]
    return filled
