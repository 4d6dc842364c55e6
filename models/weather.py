"""Weather forecasts that know when they were known.

To add a variable, add it to `VARIABLES` and to `WeatherMessage`. The topics, the store and the
histories then carry it, and a model asks for it by name.
"""

from collections.abc import Mapping
from datetime import date, datetime
from typing import NamedTuple

import numpy as np

from flexcast.models.arrays import Floats, Ints
from flexcast.models.calendar import MarketCalendar
from flexcast.models.period_series import PeriodSeries

TEMPERATURE, IRRADIANCE, WIND = "temperature_c", "irradiance_w_per_m2", "wind_m_per_s"


class Limits(NamedTuple):
    low: float
    high: float


VARIABLES = {
    TEMPERATURE: Limits(-90.0, 60.0),
    IRRADIANCE: Limits(0.0, 2000.0),
    WIND: Limits(0.0, 120.0),
}
"""Each with limits just beyond the records on Earth. Irradiance is global and horizontal."""

ALWAYS = 0
"""The `known_at` of a sample that counts as known in time for any decision."""
LONGEST_BRIDGE_SECONDS = 6 * 3600
"""The longest step of the usual forecasts. Samples further apart are not interpolated between."""
_REMEMBERED_SERIES = 32
"""Enough for each variable at the few decisions that a batch of assets has in common."""


class Samples(NamedTuple):
    """One variable, in seconds since 1970. Of two equal in both times, the later row wins."""

    time: Ints
    value: Floats
    known_at: Ints


class Weather:
    """Every version of every sample. Each question names the moment that it is asked at."""

    def __init__(self, samples: Mapping[str, Samples] | None = None) -> None:
        self._samples = {name: _in_order(each) for name, each in (samples or {}).items()}
        self._versions = {name: np.unique(each.known_at) for name, each in self._samples.items()}
        self._series: dict[tuple[str, int, int], PeriodSeries] = {}

    @classmethod
    def of_periods(cls, calendar: MarketCalendar, first: int, **variables: Floats) -> "Weather":
        """Values at the starts of the periods from `first` on, which were always known."""
        samples = {}
        for name, values in variables.items():
            given = np.flatnonzero(~np.isnan(values))
            time = (first + given) * calendar.period_seconds
            samples[name] = Samples(time, values[given], np.full(len(given), ALWAYS))
        return cls(samples)

    def known(self, variable: str, calendar: MarketCalendar, period: int | None) -> PeriodSeries:
        """The value at each period's start, as known when `period` began; with None, at last."""
        second = np.inf if period is None else period * calendar.period_seconds
        return self._known_by(variable, calendar, second)

    def news(self, calendar: MarketCalendar, day: date, now: datetime) -> dict[str, Floats]:
        """By variable, how far a day's weather has been revised since its forecasts were due."""
        periods, due = calendar.periods_of(day), calendar.start_of(calendar.issue_period(day))
        news = {}
        for variable in self._versions:
            issued, latest = (
                self._known_by(variable, calendar, moment.timestamp()).over(periods)
                for moment in (due, max(now, due))
            )
            if (change := np.nan_to_num(latest - issued)).any():
                news[variable] = change
        return news

    def sunshine(self, calendar: MarketCalendar, day: date, now: datetime) -> Floats:
        """The mean irradiance in each of a day's periods, as it is forecast now."""
        known, periods = (
            self._known_by(IRRADIANCE, calendar, now.timestamp()),
            calendar.periods_of(day),
        )
        return over_periods(known.over(range(periods.start, periods.stop + 1)))[:-1]

    def _known_by(self, variable: str, calendar: MarketCalendar, second: float) -> PeriodSeries:
        versions = self._versions.get(variable, np.empty(0, np.int64))
        count = int(versions.searchsorted(second, side="right"))
        if not count:
            return PeriodSeries()
        key = variable, calendar.period_seconds, count
        if key not in self._series:
            if len(self._series) >= _REMEMBERED_SERIES:
                self._series.clear()
            time, value = _latest(self._samples[variable], int(versions[count - 1]))
            self._series[key] = _at_period_starts(time, value, calendar.period_seconds)
        return self._series[key]


def over_periods(at_starts: Floats) -> Floats:
    """Each period's mean, from the values at its start and, where that is known, its end."""
    at_ends = np.append(at_starts[1:], np.nan)[: len(at_starts)]
    return np.where(at_ends == at_ends, (at_starts + at_ends) / 2, at_starts)


def _in_order(samples: Samples) -> Samples:
    order = np.lexsort((samples.known_at, samples.time))
    return Samples(samples.time[order], samples.value[order], samples.known_at[order])


def _latest(samples: Samples, known_by: int) -> tuple[Ints, Floats]:
    known = samples.known_at <= known_by
    time, value = samples.time[known], samples.value[known]
    is_last = np.append(time[1:] != time[:-1], True)
    return time[is_last], value[is_last]


def _at_period_starts(time: Ints, value: Floats, period_seconds: int) -> PeriodSeries:
    first = -(-int(time[0]) // period_seconds)
    starts = np.arange(first, time[-1] // period_seconds + 1) * period_seconds
    before, after = time[time.searchsorted(starts, "right") - 1], time[time.searchsorted(starts)]
    bridged = after - before <= LONGEST_BRIDGE_SECONDS
    return PeriodSeries(first, np.where(bridged, np.interp(starts, time, value), np.nan))
