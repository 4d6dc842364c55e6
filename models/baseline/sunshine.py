"""Finds solar panels behind a meter from its readings, with no registration.

    use = use under the usual sun − yield(time of day) × (irradiance − usual irradiance)

Whether there are panels is judged on the changes from one day to the next, which neither a season's
trend nor a new tenant disturbs. Their yield is then fitted to the days themselves, which say more.
It may differ by time of day, so a roof's direction, tilt and shade need not be known.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from flexcast.models.arrays import Floats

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
    suns = irradiance_w_per_m2 / FULL_SUN_W_PER_M2
    past, slots = suns[:-1], kwh.shape[1]
    if np.isnan(past).all():
        return None
    fading = 0.5 ** (np.arange(len(kwh))[::-1] / HALF_LIFE_DAYS)
    usual_suns = _usual(past, fading)
    extra_suns = np.nan_to_num(suns - usual_suns)
    belief = _belief(*_products(np.diff(kwh, axis=0), np.diff(past, axis=0), fading[1:]))
    if belief == 0:
        return Sunshine(extra_suns, np.zeros(slots), np.zeros(slots), 0.0)
    paired_suns = past + 0 * kwh
    more_kwh = _beyond_the_night(kwh - _usual(kwh + 0 * past, fading), usual_suns)
    cross, square = _products(more_kwh, paired_suns - _usual(paired_suns, fading), fading)
    day_kwh = max(float(cross.sum() / square.sum()), 0.0)
    near_cross, near_square = _bell(slots) @ cross.sum(axis=0), _bell(slots) @ square.sum(axis=0)
    pull = DAY_YIELD_WEIGHT * near_square.max()
    yield_kwh = belief * np.maximum(near_cross + pull * day_kwh, 0.0) / (near_square + pull)
    usual_kwh = yield_kwh * np.nan_to_num(usual_suns)
    return Sunshine(extra_suns, yield_kwh, usual_kwh, belief * day_kwh * slots / 24)


def _usual(values: Floats, fading: Floats) -> Floats:
    """Each slot's weighted mean over the days that have a value there, or NaN."""
    weights = fading @ (values == values)
    return fading @ np.where(values == values, values, 0.0) / np.where(weights, weights, np.nan)


def _beyond_the_night(more_kwh: Floats, usual_suns: Floats) -> Floats:
    """Less each day's departure in the dark hours, which is heating or habit and never panels."""
    dark_kwh = more_kwh[:, usual_suns < DARK_SUNS].T
    return more_kwh - np.nan_to_num(_usual(dark_kwh, np.ones(len(dark_kwh))))[:, None]


def _products(more_kwh: Floats, more_suns: Floats, fading: Floats) -> tuple[Floats, Floats]:
    """The terms of the yield's least squares, by day and slot; zero where either is not known."""
    cross = -more_kwh * more_suns * fading[:, None]
    known = cross == cross
    return np.where(known, cross, 0.0), np.where(known, more_suns**2 * fading[:, None], 0.0)


def _belief(cross: Floats, square: Floats) -> float:
    """From 0 to 1, that the sun takes something off the meter. Each day is one observation."""
    cross, square = cross.sum(axis=1), square.sum(axis=1)
    if np.count_nonzero(square) < LEAST_DAYS or cross.sum() <= 0:
        return 0.0
    scatter = ((cross - square * cross.sum() / square.sum()) ** 2).sum()
    # Each day is in two changes, which adds half to the variance. The fit has used up one day.
    days = square.sum() ** 2 / (square**2).sum()
    variance = 1.5 * scatter * days / max(days - 1, 1e-3)
    errors = cross.sum() / (np.sqrt(variance) + 1e-12)
    return float(np.clip(errors - DOUBTFUL_ERRORS, 0.0, 1.0))


@lru_cache(maxsize=4)
def _bell(slots: int) -> Floats:
    hours = np.arange(slots) * 24 / slots
    apart = (hours[:, None] - hours + 12) % 24 - 12
    return np.exp(-0.5 * (apart / NEIGHBOURING_HOURS) ** 2)
