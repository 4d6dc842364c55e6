"""The fleet's expected use, renewed from how its total has lately missed the models' sum.

For each lead time, a ridge regression foretells the miss from the latest misses and from the day's
prices. It starts from the belief that a miss fades over some hours, and learns from the past
tallies how far that holds. So it also catches what the assets' own models get wrong in common.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np

from flexcast.models.arrays import Bools, Floats
from flexcast.models.calendar import ONE_DAY, MarketCalendar
from flexcast.models.fleet.tally import NEARLY_ALL, Tally

MEMORY_DAYS = 28
"""A choice: four of the half-lives below."""
HALF_LIFE_DAYS = 7.0
"""The models change as they learn, so their old misses say little of the new."""
LEAD_HOURS = np.array([1, 2, 3, 4, 6, 9, 14, 24, 48, 96])
"""From the last metered period. A lead counts as the next of these, so that few fits are needed."""
SMOOTHING_HOURS = (1.0, 4.0, 24.0)
PRIOR_WEIGHTS = np.array([0.4, 0.4, 0.3])
PRIOR_FADE_HOURS = np.array([3.0, 8.0, 48.0])
"""For the miss under each smoothing: a choice, which counts only until there are some tallies."""
DAILY_FADE = 0.8 ** np.arange(7)
"""The weights of the misses at the same time on the last days. A choice."""
PRIOR_HOURS = 60.0
"""The ridge penalty. This, the half-life and the next gave the least error on simulated fleets."""
OUTLIER_MISSES = 1.5
"""Imbalance costs by its size and not its square, so a miss counts for at most this many usual."""
USUAL_DAYS = 5
"""That the usual miss is taken from. A choice: few, so that it follows the models as they learn."""
PRIOR_ERROR_SHARE = 0.08
"""Of the mean use: about the error on simulated business fleets, once prices are known."""
LEAST_REPORTED = 0.2
"""A choice: with less of the fleet than this metered, a period is still to come."""
TINY_KWH = 1e-6


@dataclass(frozen=True)
class Expectation:
    """Each array is (T,)."""

    kwh: Floats
    drift_kwh: Floats
    """The part of that which is beyond the models' sum."""
    error_kwh: Floats
    """The mean size of the miss that is still to be expected."""


@dataclass(frozen=True)
class _Record:
    """Tallies end to end, over N periods. A day without one has zeros."""

    miss_kwh: Floats
    reported_share: Floats
    clues: Floats
    per_hour: int


def renew(
    tallies: Mapping[date, Tally], calendar: MarketCalendar, day: date, wanted: Bools | None = None
) -> Expectation:
    """For a day that has a tally. Periods that are not `wanted` keep the models' sum."""
    tally, record = tallies[day], _record(tallies, calendar, day)
    columns = np.arange(len(record.miss_kwh))[-len(tally.miss_kwh) :]
    last = int(np.flatnonzero(record.reported_share >= LEAST_REPORTED).max(initial=-1))
    size_kwh = max(float(np.abs(tally.expected_kwh).mean()), TINY_KWH)
    kwh = tally.expected_kwh + tally.miss_kwh * (columns <= last)
    error_kwh = np.full(len(kwh), PRIOR_ERROR_SHARE * size_kwh)
    ahead = (columns > last) & (last >= 0) & (True if wanted is None else wanted)
    leads = LEAD_HOURS * record.per_hour
    lead = leads.take(leads.searchsorted(columns - last), mode="clip")
    smoothed = np.array([_smoothed(record.miss_kwh, h * record.per_hour) for h in SMOOTHING_HOURS])
    for steps in np.unique(lead[ahead]).tolist():
        these = ahead & (lead == steps)
        features = _features(record, smoothed, steps)
        weights, error_kwh[these] = _fit(record, features, steps, PRIOR_ERROR_SHARE * size_kwh)
        latest = features[:, columns[these]]
        latest[: len(smoothed)] = smoothed[:, [last]]
        kwh[these] += weights @ latest
    return Expectation(kwh, kwh - tally.expected_kwh, error_kwh)


def _record(tallies: Mapping[date, Tally], calendar: MarketCalendar, day: date) -> _Record:
    days = [each for each in tallies if day - MEMORY_DAYS * ONE_DAY <= each <= day]
    first, stop = calendar.periods_of(min(days)).start, calendar.periods_of(day).stop
    table = np.zeros((2 + len(tallies[day].clues), stop - first))
    for each in days:
        tally, begin = tallies[each], calendar.periods_of(each).start - first
        part = table[:, begin : begin + len(tally.miss_kwh)]
        part[0], part[1], part[2:] = tally.miss_kwh, tally.reported_share, tally.clues
    return _Record(table[0], table[1], table[2:], calendar.periods_per_day // 24)


def _features(record: _Record, smoothed: Floats, steps: int) -> Floats:
    """(F, N): what was known of each period so many `steps` before it."""
    per_day = 24 * record.per_hour
    lags = (-(-steps // per_day) + np.arange(len(DAILY_FADE))) * per_day
    daily = DAILY_FADE @ np.array([_lagged(record.miss_kwh, lag) for lag in lags.tolist()])
    return np.vstack([_lagged(smoothed, steps), daily, record.clues])


def _fit(
    record: _Record, features: Floats, steps: int, prior_error_kwh: float
) -> tuple[Floats, float]:
    """The weights, and the mean size of what they leave."""
    prior = np.zeros(len(features))
    prior[: len(PRIOR_WEIGHTS)] = PRIOR_WEIGHTS * np.exp(
        -steps / record.per_hour / PRIOR_FADE_HOURS
    )
    known = np.flatnonzero(record.reported_share >= NEARLY_ALL)
    if not len(known):
        return prior, prior_error_kwh
    x, miss_kwh = features[:, known], record.miss_kwh[known]
    hours = np.exp2((known - known[-1]) / record.per_hour / 24 / HALF_LIFE_DAYS) / record.per_hour
    rest_kwh = miss_kwh - prior @ x
    usual_kwh = (
        OUTLIER_MISSES * np.abs(rest_kwh[-USUAL_DAYS * 24 * record.per_hour :]).mean() + TINY_KWH
    )
    trust = hours * usual_kwh / np.maximum(np.abs(rest_kwh), usual_kwh)
    normal = (x * trust) @ x.T
    penalty = PRIOR_HOURS * normal.diagonal() / trust.sum() + TINY_KWH
    weights = prior + np.linalg.solve(normal + np.diag(penalty), (x * trust) @ rest_kwh)
    left_kwh = hours @ np.abs(miss_kwh - weights @ x)
    return weights, (left_kwh + 24 * prior_error_kwh) / (hours.sum() + 24)


def _smoothed(series: Floats, periods: float) -> Floats:
    """The exponential mean of each value and those before it."""
    kernel = np.exp(-np.arange(4 * periods) / periods)
    return np.convolve(series, kernel / kernel.sum())[: len(series)]


def _lagged(series: Floats, steps: int) -> Floats:
    lagged = np.zeros_like(series)
    lagged[..., steps:] = series[..., :-steps]
    return lagged
