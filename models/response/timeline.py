"""What the response models need to know of a span of time, and of an asset's routine in it."""

from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from zoneinfo import ZoneInfo

import numpy as np
from numba import njit

from flexcast.models.arrays import Bools, Floats, Ints
from flexcast.models.calendar import MarketCalendar

HOURS_OF_ROUTINE = 48
"""The hours of a working day, then those of a day off."""
ROUTINE_HALF_LIFE_DAYS = 10.0
"""That of the baseline's profile, so that both count the same as routine."""
QUARTERS_A_DAY = 96


@dataclass(frozen=True)
class Timeline:
    """Arrays over a span's periods. Indices count from its first period."""

    per_hour: int
    day: Ints
    hour: Ints
    """The hour of the routine, below `HOURS_OF_ROUTINE`."""
    cell: Ints
    """The same, to the period."""
    until: Ints
    """The first period whose price cannot be seen yet; never past the span's end."""
    waves: Floats
    """(5, periods): 1, and the sines and cosines of a day and of half a day."""
    clock_hour: Ints
    """At the site."""
    tariff_cell: Ints
    """The place in a table by month, kind of day and quarter of an hour at the site."""

    @property
    def day_off(self) -> Bools:
        return self.hour >= HOURS_OF_ROUTINE // 2


@lru_cache(maxsize=32)
def timeline_of(calendar: MarketCalendar, periods: range) -> Timeline:
    local = calendar.local(periods)
    per_hour = 60 // calendar.period_minutes
    day_off = (local.weekday >= 5) | local.holiday
    cell = local.slot + calendar.periods_per_day * day_off
    wall = calendar.start_of(periods.start).astimezone(ZoneInfo(calendar.timezone))
    minute = 60 * wall.hour + wall.minute + (local.slot - local.slot[0]) * calendar.period_minutes
    quarter, day = minute // 15 % QUARTERS_A_DAY, local.day - local.day[0]
    months = np.array(
        [date.fromordinal(n).month - 1 for n in range(local.day[0], local.day[-1] + 1)]
    )
    angle = 2 * np.pi * (np.arange(calendar.periods_per_day) + 0.5) / calendar.periods_per_day
    waves = [np.ones_like(angle), *(wave(n * angle) for n in (1, 2) for wave in (np.sin, np.cos))]
    return Timeline(
        per_hour,
        day,
        cell // per_hour,
        cell,
        np.minimum(local.published_until, periods.stop) - periods.start,
        np.array(waves).take(local.slot, axis=1),
        quarter // 4,
        (2 * months[day] + day_off) * QUARTERS_A_DAY + quarter,
    )


class Novelty:
    """Takes the daily routine out of series, so that only what was new in each period is left.

    Each value is compared with a running mean of the earlier ones at its time of day, on its kind
    of day, and weighted as in Welford's update. Regressing the load's novelty on the features'
    equals fitting the routine and the response together (Frisch, Waugh and Lovell), so a signal
    that is the same every day is not mistaken for a response, nor the response for the routine.
    """

    def __init__(self, timeline: Timeline, known: Bools) -> None:
        self._cell = timeline.cell[: len(known)]
        self._rate, self._weight = _rates(self._cell, timeline.day, known)

    def of(self, series: Floats, first: int = 0) -> Floats:
        """(rows, periods from `first` on), with zero for the periods that are not known."""
        return _novelty(series, self._cell, self._rate, self._weight, first)


@njit(cache=True, error_model="numpy")
def _rates(cell: Ints, day: Ints, known: Bools) -> tuple[Floats, Floats]:
    counts = np.zeros((2, 4 * HOURS_OF_ROUTINE))
    rate, weight = np.zeros(len(cell)), np.zeros(len(cell))
    fades = np.empty(day[-1] + 1)
    for days in range(len(fades)):
        fades[days] = np.exp2(-days / ROUTINE_HALF_LIFE_DAYS)
    for t in range(len(cell)):
        if known[t]:
            earlier = counts[0, cell[t]] * fades[day[t] - int(counts[1, cell[t]])]
            counts[0, cell[t]], counts[1, cell[t]] = earlier + 1, day[t]
            rate[t] = 1 / (earlier + 1)
            weight[t] = np.sqrt(earlier * rate[t])
    return rate, weight


@njit(cache=True, error_model="numpy")
def _novelty(series: Floats, cell: Ints, rate: Floats, weight: Floats, first: int) -> Floats:
    novelty = np.zeros((len(cell) - first, len(series)))
    means = np.zeros((4 * HOURS_OF_ROUTINE, len(series)))
    for t in range(len(cell)):
        if rate[t] > 0:
            mean, step = means[cell[t]], rate[t]
            if t >= first:
                for row in range(len(series)):
                    novelty[t - first, row] = weight[t] * (series[row, t] - mean[row])
            for row in range(len(series)):
                mean[row] += step * (series[row, t] - mean[row])
    return novelty.T


def routine_of(kw: Floats, timeline: Timeline) -> Floats:
    """The recent mean for each hour of the routine. The other kind of day fills a gap."""
    known = np.flatnonzero(kw == kw)
    day, hour = timeline.day[known], timeline.hour[known]
    weights = np.exp2((day - day[-1]) / ROUTINE_HALF_LIFE_DAYS)
    totals = np.bincount(hour, weights * kw[known], HOURS_OF_ROUTINE).reshape(2, -1)
    counts = np.bincount(hour, weights, HOURS_OF_ROUTINE).reshape(2, -1)
    totals, counts = (both + 1e-3 * both[::-1] + 1e-9 * both.mean() for both in (totals, counts))
    return (totals / counts).ravel()


def daily_means(values: Floats, timeline: Timeline) -> Floats:
    """For each period, the mean of its day's known values; NaN if there are none."""
    starts = np.searchsorted(timeline.day, np.arange(timeline.day[-1] + 1))
    known = values == values
    counts = np.add.reduceat(known, starts, dtype=np.float64)
    totals = np.add.reduceat(np.where(known, values, 0.0), starts)
    return (totals / np.where(counts > 0, counts, np.nan)).take(timeline.day)
