"""Finds solar panels behind a meter from its readings, with no registration.

    use = use under the usual sun − yield(time of day) × (irradiance − usual irradiance)

Whether there are panels is judged on the changes from one day to the next, which neither a season's
trend nor a new tenant disturbs. Their yield is then fitted to the days themselves, which say more.
It may differ by time of day, so a roof's direction, tilt and shade need not be known.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numba import njit

from flexcast.models.arrays import Floats
from flexcast.models.baseline.day_table import average_days

FULL_SUN_W_PER_M2 = 1000.0
"""Panels are rated at this irradiance (IEC 60904-3)."""
HALF_LIFE_DAYS = 20.0
"""A choice: new panels count for half within three weeks, and a few dull days erase nothing."""
LEAST_DAYS = 3
"""With fewer changes from day to day, their scatter cannot be judged."""
DOUBTFUL_ERRORS = 2.5
"""A yield within this many standard errors of zero is taken for chance. A choice, which about one
meter in a hundred passes without cause. It is believed in full from one more."""
NEIGHBOURING_HOURS = 1.0
"""The width of the bell over which the yield is smoothed. A choice: the sun moves 15° in it."""
DAY_YIELD_WEIGHT = 0.15
"""How much the whole day's yield counts in each slot's, against the sunniest slot's own evidence.
A choice, which steadies dawn and dusk."""
DARK_SUNS = 0.01
"""A choice: an inverter hardly starts below this."""


@dataclass(frozen=True)
class Sunshine:
    extra_suns: Floats
    """(days, slots): irradiance above the usual, in full suns; zero where it is not known."""
    yield_kwh: Floats
    """By slot: what the panels make of one full sun."""
    usual_kwh: Floats
    """By slot: what they make on a usual day."""
    panels_kw: float
    """Their output under full sun; zero if none were found."""


def find_sunshine(kwh: Floats, irradiance_w_per_m2: Floats) -> Sunshine | None:
    """From readings by day and slot, and irradiance for one day more. None without irradiance."""
    if np.isnan(irradiance_w_per_m2[:-1]).all():
        return None
    suns = irradiance_w_per_m2 / FULL_SUN_W_PER_M2
    past, slots, fading = suns[:-1], kwh.shape[1], _fading(len(kwh))
    usual_suns = _usual(past, fading)
    extra_suns = _or_zero(suns - usual_suns)
    by_day, _ = _products(kwh[1:] - kwh[:-1], past[1:] - past[:-1], fading[1:])
    belief = _belief(by_day[0], by_day[1])
    if belief == 0:
        return Sunshine(extra_suns, np.zeros(slots), np.zeros(slots), 0.0)
    paired_suns = past + 0 * kwh
    more_kwh = _beyond_the_night(kwh - _usual(kwh + 0 * past, fading), usual_suns)
    _, by_slot = _products(more_kwh, paired_suns - _usual(paired_suns, fading), fading)
    day_kwh = max(float(by_slot[0].sum() / by_slot[1].sum()), 0.0)
    near_cross, near_square = by_slot @ _bell(slots)
    pull = DAY_YIELD_WEIGHT * near_square.max()
    yield_kwh = belief * np.maximum(near_cross + pull * day_kwh, 0.0) / (near_square + pull)
    usual_kwh = yield_kwh * _or_zero(usual_suns)
    return Sunshine(extra_suns, yield_kwh, usual_kwh, belief * day_kwh * slots / 24)


def _usual(values: Floats, fading: Floats) -> Floats:
    means = np.empty(values.shape[1])
    average_days(values, fading, np.nan, means)
    return means


def _or_zero(values: Floats) -> Floats:
    values[values != values] = 0.0
    return values


def _beyond_the_night(more_kwh: Floats, usual_suns: Floats) -> Floats:
    """Less each day's departure in the dark hours, which is heating or habit and never panels."""
    dark_kwh = np.ascontiguousarray(more_kwh.T[usual_suns < DARK_SUNS])
    return more_kwh - _or_zero(_usual(dark_kwh, np.ones(len(dark_kwh))))[:, None]


@njit(cache=True, fastmath={"reassoc"})
def _products(more_kwh: Floats, more_suns: Floats, fading: Floats) -> tuple[Floats, Floats]:
    """The cross and the square of the yield's least squares, summed by day and by slot."""
    days, slots = more_kwh.shape
    by_day, by_slot = np.zeros((2, days)), np.zeros((2, slots))
    for day in range(days):
        crosses = squares = 0.0
        for slot in range(slots):
            kwh, suns = more_kwh[day, slot], more_suns[day, slot]
            known = (kwh == kwh) & (suns == suns)
            cross = -kwh * suns * fading[day] if known else 0.0
            square = suns * suns * fading[day] if known else 0.0
            crosses, squares = crosses + cross, squares + square
            by_slot[0, slot] += cross
            by_slot[1, slot] += square
        by_day[0, day], by_day[1, day] = crosses, squares
    return by_day, by_slot


@njit(cache=True, error_model="numpy")
def _belief(cross: Floats, square: Floats) -> float:
    """From 0 to 1, that the sun takes something off the meter. Each day is one observation."""
    crosses, squares = cross.sum(), square.sum()
    if np.count_nonzero(square) < LEAST_DAYS or crosses <= 0:
        return 0.0
    misses = cross - square * (crosses / squares)
    # Each day is in two changes, which adds half to the variance. The fit has used up one day.
    days = squares**2 / (square * square).sum()
    variance = 1.5 * (misses * misses).sum() * days / max(days - 1, 1e-3)
    return min(max(crosses / (math.sqrt(variance) + 1e-12) - DOUBTFUL_ERRORS, 0.0), 1.0)


@lru_cache(maxsize=128)
def _fading(days: int) -> Floats:
    return 0.5 ** (np.arange(days - 1, -1, -1) / HALF_LIFE_DAYS)


@lru_cache(maxsize=4)
def _bell(slots: int) -> Floats:
    hours = np.arange(slots) * 24 / slots
    apart = (hours[:, None] - hours + 12) % 24 - 12
    return np.exp(-0.5 * (apart / NEIGHBOURING_HOURS) ** 2)
