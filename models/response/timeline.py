"""What the response models need to know of a span of time, and of an asset's routine in it."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property, lru_cache
from zoneinfo import ZoneInfo

import numpy as np
from numba import njit

from flexcast.models.arrays import Bools, Floats, Ints, Singles
from flexcast.models.calendar import MarketCalendar

HOURS_OF_ROUTINE = 48
"""The hours of a working day, then those of a day off."""
ROUTINE_HALF_LIFE_DAYS = 10.0
"""That of the baseline's profile, so that both count the same as routine."""
QUARTERS_A_DAY = 96
LANES = 32
"""How many periods a compiled loop takes at once. It takes any that are left over one by one."""


@dataclass(frozen=True, eq=False)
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
    waves: Singles
    """(5, periods): 1, and the sines and cosines of a day and of half a day."""
    clock_hour: Ints
    """At the site."""
    tariff_cell: Ints
    """The place in a table by month, kind of day and quarter of an hour at the site."""

    @property
    def day_off(self) -> Bools:
        return self.hour >= HOURS_OF_ROUTINE // 2

    @cached_property
    def runs(self) -> Ints:
        """The edges of the stretches in which each period has the next cell."""
        return np.flatnonzero(np.diff(self.cell, prepend=-2, append=-2) != 1)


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
        np.array(waves, np.float32).take(local.slot, axis=1),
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
        self._cell, self._runs = timeline.cell[: len(known)], timeline.runs
        self._rate, self._weight = _rates(self._cell, timeline.day, known)

    def of(self, series: Floats | Singles, first: int = 0) -> Floats:
        """(rows, periods from `first` on), with zero for the periods that are not known."""
        return _novelty(series, self._cell, self._runs, self._rate, self._weight, first)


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
def _novelty(
    series: Floats, cell: Ints, runs: Ints, rate: Floats, weight: Floats, first: int
) -> Floats:
    novelty = np.zeros((len(series), len(cell) - first))
    for row in range(len(series)):
        means = np.zeros(4 * HOURS_OF_ROUTINE)
        for run in range(len(runs) - 1):
            begin, end = runs[run], min(runs[run + 1], len(cell))
            if begin >= end:
                break
            if end > first:
                since = max(begin, first)
                values, mean = series[row, since:end], means[cell[since] :]
                weights, new = weight[since:], novelty[row, since - first :]
                for t in range(len(values)):
                    new[t] = weights[t] * (values[t] - mean[t]) if weights[t] > 0 else 0.0
            values, mean, steps = series[row, begin:end], means[cell[begin] :], rate[begin:]
            for t in range(len(values)):
                mean[t] += steps[t] * (values[t] - mean[t]) if steps[t] > 0 else 0.0
    return novelty


def routine_of(kw: Floats, timeline: Timeline) -> Floats:
    """The recent mean for each hour of the routine. The other kind of day fills a gap."""
    return _routine(kw, timeline.day, timeline.hour)


@njit(cache=True, error_model="numpy")
def _routine(kw: Floats, day: Ints, hour: Ints) -> Floats:
    totals, counts = np.zeros(HOURS_OF_ROUTINE), np.zeros(HOURS_OF_ROUTINE)
    weight, growth = 1.0, 2 ** (1 / ROUTINE_HALF_LIFE_DAYS)
    for t in range(len(kw)):
        if t and day[t] != day[t - 1]:
            weight *= growth
        if kw[t] == kw[t]:
            totals[hour[t]] += weight * kw[t]
            counts[hour[t]] += weight
    mean_total, mean_count, routine = totals.mean(), counts.mean(), np.empty(HOURS_OF_ROUTINE)
    for own in range(HOURS_OF_ROUTINE):
        other = (own + HOURS_OF_ROUTINE // 2) % HOURS_OF_ROUTINE
        total = totals[own] + 1e-3 * totals[other] + 1e-9 * mean_total
        routine[own] = total / (counts[own] + 1e-3 * counts[other] + 1e-9 * mean_count)
    return routine


def daily_means(values: Floats, timeline: Timeline) -> Floats:
    """For each period, the mean of its day's known values; NaN if there are none."""
    return _daily_means(values, timeline.day)


@njit(cache=True, error_model="numpy")
def _daily_means(values: Floats, day: Ints) -> Floats:
    means = np.empty(len(day))
    begin, total, count = 0, 0.0, 0.0
    for t in range(len(day)):
        if values[t] == values[t]:
            total, count = total + values[t], count + 1
        if t + 1 == len(day) or day[t + 1] != day[t]:
            means[begin : t + 1] = total / count
            begin, total, count = t + 1, 0.0, 0.0
    return means
