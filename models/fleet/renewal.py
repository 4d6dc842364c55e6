"""The fleet's expected use, renewed from how its total has lately missed the models' sum.

For each lead time, a ridge regression foretells the miss from the latest misses and from the day's
prices. It starts from the belief that a miss fades over some hours, and learns from the past
tallies how far that holds. So it also catches what the assets' own models get wrong in common.

Under panels, part of a miss is cloud that was not forecast. That part lasts as a share of their
output, and so grows towards noon and ends at dusk.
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
CLOUD_SMOOTHING_HOURS = (0.7, 4.0)
CLOUD_WEIGHTS, CLOUD_FADE_HOURS = np.array([1.0, 0.0]), 5.0
"""The same for the share of the panels' output that is missing. Measured on Danish solar output."""
CLOUD_SHARE = 0.15
"""The usual error of the panels' output at their highest, as a share of that. It grows as the root
of the output. Measured for one district against the zone's forecast."""
DIM_SHARE = 0.1
"""A choice: with less of their highest output than this, a miss says little of the clouds."""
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
    panels_kwh: Floats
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
    noise = _noise(record, PRIOR_ERROR_SHARE * size_kwh)
    latest, error_kwh = _latest(record, noise), error_kwh * noise[columns]
    for steps in np.unique(lead[ahead]).tolist():
        these = ahead & (lead == steps)
        features = _features(record, latest, steps)
        weights, left_kwh = _fit(record, features, noise, steps, PRIOR_ERROR_SHARE * size_kwh)
        known_now = features[:, columns[these]]
        known_now[: len(latest)] = _in_kwh(latest[:, [last]], tally.panels_kwh[these])
        kwh[these] += weights @ known_now
        error_kwh[these] = left_kwh * noise[columns[these]]
    return Expectation(kwh, kwh - tally.expected_kwh, error_kwh)


def _record(tallies: Mapping[date, Tally], calendar: MarketCalendar, day: date) -> _Record:
    days = [each for each in tallies if day - MEMORY_DAYS * ONE_DAY <= each <= day]
    first, stop = calendar.periods_of(min(days)).start, calendar.periods_of(day).stop
    table = np.zeros((3 + len(tallies[day].clues), stop - first))
    for each in days:
        tally, begin = tallies[each], calendar.periods_of(each).start - first
        part = table[:, begin : begin + len(tally.miss_kwh)]
        part[:3], part[3:] = (tally.miss_kwh, tally.reported_share, tally.panels_kwh), tally.clues
    return _Record(table[0], table[1], table[2], table[3:], calendar.periods_per_day // 24)


def _noise(record: _Record, prior_error_kwh: float) -> Floats:
    """(N,): how many times as large a miss is expected to be as in the dark."""
    panels_kwh = record.panels_kwh
    is_dark = (panels_kwh <= DIM_SHARE * panels_kwh.max()) & (record.reported_share >= NEARLY_ALL)
    misses_kwh = np.append(np.abs(record.miss_kwh[is_dark]), [prior_error_kwh] * record.per_hour)
    return np.hypot(1, CLOUD_SHARE * np.sqrt(panels_kwh * panels_kwh.max()) / misses_kwh.mean())


def _latest(record: _Record, noise: Floats) -> Floats:
    """(5, N): up to each period, the smoothed misses of the load, and then the panels' shares."""
    miss_kwh, hour = record.miss_kwh, record.per_hour
    panels_kwh = record.panels_kwh * record.reported_share
    doubt = (DIM_SHARE * record.panels_kwh.max()) ** 2 + TINY_KWH
    loads = [_smoothed(miss_kwh / noise**2, hours * hour) for hours in SMOOTHING_HOURS]
    clouds = [
        _smoothed(miss_kwh * panels_kwh, hours * hour)
        / (_smoothed(panels_kwh**2, hours * hour) + doubt)
        for hours in CLOUD_SMOOTHING_HOURS
    ]
    return np.array(loads + clouds)


def _features(record: _Record, latest: Floats, steps: int) -> Floats:
    """(F, N): what was known of each period so many `steps` before it."""
    per_day = 24 * record.per_hour
    lags = (-(-steps // per_day) + np.arange(len(DAILY_FADE))) * per_day
    daily = DAILY_FADE @ np.array([_lagged(record.miss_kwh, lag) for lag in lags.tolist()])
    return np.vstack([_in_kwh(_lagged(latest, steps), record.panels_kwh), daily, record.clues])


def _in_kwh(latest: Floats, panels_kwh: Floats) -> Floats:
    """The rows of `_latest`, as misses of periods in which the panels should make so much."""
    loads = [np.ones_like(panels_kwh)] * len(SMOOTHING_HOURS)
    return latest * np.array(loads + [panels_kwh] * len(CLOUD_SMOOTHING_HOURS))


def _fit(
    record: _Record, features: Floats, noise: Floats, steps: int, prior_error_kwh: float
) -> tuple[Floats, float]:
    """The weights, and the mean size of what they leave in the dark."""
    lead_hours, prior = steps / record.per_hour, np.zeros(len(features))
    believed = [
        *PRIOR_WEIGHTS * np.exp(-lead_hours / PRIOR_FADE_HOURS),
        *CLOUD_WEIGHTS * np.exp(-lead_hours / CLOUD_FADE_HOURS),
    ]
    prior[: len(believed)] = believed
    known = np.flatnonzero(record.reported_share >= NEARLY_ALL)
    if not len(known):
        return prior, prior_error_kwh
    x, miss_kwh = features[:, known] / noise[known], record.miss_kwh[known] / noise[known]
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
