"""One history, prepared for the response models."""

from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numba import njit

from flexcast.models.arrays import Bools, Floats, Ints
from flexcast.models.baseline.features import BALANCE_C
from flexcast.models.history import Backdrop, History
from flexcast.models.response.blend import Response, Responses
from flexcast.models.response.protocol import Situation
from flexcast.models.response.timeline import Novelty, Timeline, daily_means, timeline_of
from flexcast.models.weather import IRRADIANCE, TEMPERATURE

NEARBY_HOURS = 12
"""A choice: most of what a price moves comes back within half a day."""
SAME_PRICE_PER_MWH = 0.005
"""Half the smallest step that a price takes."""
LEAST_VARIED_SHARE = 0.75
"""With rarer price events, a few weeks hold too few to fit twins by, or to tell silence."""
WARMTH, HEATING, SUNSHINE, WEATHER_TERMS = range(4)
UNIT_C, UNIT_W_PER_M2 = 2.0, 50.0
"""Choices: in these, the weather varies at least as much as the price terms do."""


class _Outdoors(NamedTuple):
    timeline: Timeline
    daily_c: Floats
    thermal: Floats
    """(2, closed periods): warmth, and the need for heating."""
    sunshine: Floats
    """Sunny hours are cheap, so panels could pass for a response of the wrong sign."""


@lru_cache(maxsize=64)
def _outdoors(backdrop: Backdrop) -> _Outdoors:
    calendar, closed = backdrop.calendar, backdrop.now - backdrop.first
    periods = range(backdrop.first, calendar.published_until(backdrop.now))
    timeline = timeline_of(calendar, periods)
    temperature_c = _filled(backdrop.weather_of(TEMPERATURE), len(periods))
    daily_c = daily_means(temperature_c, timeline)
    felt_c = ((temperature_c + daily_c) / 2)[:closed]
    thermal = np.array([felt_c, np.maximum(BALANCE_C - felt_c, 0.0)]) / UNIT_C
    sunshine = _filled(backdrop.weather_of(IRRADIANCE), closed) / UNIT_W_PER_M2
    return _Outdoors(timeline, daily_c, thermal, sunshine)


class Evidence:
    """`kw` covers the closed periods; the other series, all whose prices were published."""

    def __init__(self, history: History) -> None:
        self.timeline, self.daily_c, self._thermal, self.sunshine = _outdoors(history.backdrop)
        self.first, self.kw = history.first, history.kwh / history.calendar.period_hours
        self.signal = _filled(history.signal, len(self.daily_c))
        self.measured: Bools = self.kw == self.kw

    @cached_property
    def novelty(self) -> Novelty:
        return Novelty(self.timeline, self.measured)

    def new_weather(self, first: int) -> list[Floats]:
        """From `first` on, the novelty of warmth and of the need for heating; and of sunshine."""
        return [self._new(terms, first) for terms in (self._thermal, self.sunshine[None])]

    def _new(self, terms: Floats, first: int) -> Floats:
        known = terms[0] == terms[0]
        novelty = self.novelty if known.all() else Novelty(self.timeline, known & self.measured)
        return novelty.of(terms, first)

    def prices(self, usual_per_mwh: float) -> Floats:
        """The signal, per MWh above the usual price."""
        prices = self.signal - usual_per_mwh
        prices[prices != prices] = 0.0
        return prices

    def informative(self, usual_per_mwh: float) -> Bools:
        """The measured periods near which the price changes. No others may teach a response."""
        reach = NEARBY_HOURS * self.timeline.per_hour
        return _near_changes(self.prices(usual_per_mwh), self.measured, self.timeline.until, reach)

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


@njit(cache=True)
def _near_changes(prices: Floats, measured: Bools, until: Ints, reach: int) -> Bools:
    changes, near = np.zeros(len(prices), np.int64), measured.copy()
    for t in range(1, len(prices)):
        changes[t] = changes[t - 1] + (abs(prices[t] - prices[t - 1]) > SAME_PRICE_PER_MWH)
    for t in range(len(measured)):
        near[t] &= changes[min(t + reach, until[t] - 1)] > changes[max(t - reach, 0)]
    return near


def _filled(series: Floats, length: int) -> Floats:
    if len(series) >= length:
        return series[:length]
    filled = np.full(length, np.nan)
    filled[: len(series)] = series
    return filled
