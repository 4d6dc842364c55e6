"""Finds solar panels behind a meter from its readings, with no registration.

    use = use under the usual sun − yield(time of day) × (irradiance − usual irradiance)

The yield is fitted to the changes from one day to the next, which neither a season's trend nor a
new tenant disturbs. It may differ by time of day, so a roof's direction, tilt and shade need not
be known.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from flexcast.models.arrays import Floats

FULL_SUN_W_PER_M2 = 1000.0
"""Panels are rated at this irradiance (IEC 60904-3)."""
HALF_LIFE_DAYS = 14.0
"""A choice: new panels count for half after two weeks, and a few dull days erase nothing."""
LEAST_DAYS = 3
"""With fewer changes from day to day, their scatter cannot be judged."""
DOUBTFUL_ERRORS = 2.5
"""A yield within this many standard errors of zero is taken for chance. A choice, which about one
meter in a hundred passes without cause."""
NEIGHBOURING_HOURS = 1.0
"""The width of the bell over which the yield is smoothed. A choice: the sun moves 15° in it."""
DAY_YIELD_WEIGHT = 0.15
"""How much the whole day's yield counts in each slot's, against the sunniest slot's own evidence.
A choice, which steadies dawn and dusk."""


@dataclass(frozen=True)
class Sunshine:
    extra_suns: Floats
    """(days, slots): irradiance above the usual, in full suns; zero where it is not known."""
    yield_kwh: Floats
    """By slot: what the panels make of one full sun."""
    panels_kw: float
    """Their output under full sun; zero if none were found."""


def find_sunshine(kwh: Floats, irradiance_w_per_m2: Floats) -> Sunshine | None:
    """From readings by day and slot, and irradiance for one day more. None without irradiance."""
    suns = irradiance_w_per_m2 / FULL_SUN_W_PER_M2
    known = suns == suns
    if not known[:-1].any():
        return None
    fading = 0.5 ** (np.arange(len(kwh))[::-1] / HALF_LIFE_DAYS)
    usual = fading @ np.where(known, suns, 0.0)[:-1] / np.maximum(fading @ known[:-1], 1e-12)
    extra_suns = np.where(known & known[:-1].any(axis=0), suns - usual, 0.0)
    day_kwh, slot_kwh = _yield_kwh(np.diff(kwh, axis=0), np.diff(suns[:-1], axis=0), fading[1:])
    return Sunshine(extra_suns, slot_kwh, day_kwh * kwh.shape[1] / 24)


def _yield_kwh(more_kwh: Floats, more_suns: Floats, fading: Floats) -> tuple[float, Floats]:
    """What a period of full sun takes off the meter: over the whole day, and in each slot."""
    cross = -more_kwh * more_suns * fading[:, None]
    square = np.where(cross == cross, more_suns**2 * fading[:, None], 0.0)
    cross[cross != cross] = 0.0
    belief, day_kwh = _judge(cross.sum(axis=1), square.sum(axis=1))
    if belief == 0:
        return 0.0, np.zeros(cross.shape[1])
    bell = _bell(cross.shape[1])
    near_cross, near_square = bell @ cross.sum(axis=0), bell @ square.sum(axis=0)
    pull = DAY_YIELD_WEIGHT * near_square.max()
    slot_kwh = np.maximum(near_cross + pull * day_kwh, 0.0) / (near_square + pull)
    return belief * day_kwh, belief * slot_kwh


def _judge(cross: Floats, square: Floats) -> tuple[float, float]:
    """How far to believe the yield, from 0 to 1, and the yield. Each day is one observation."""
    if np.count_nonzero(square) < LEAST_DAYS or cross.sum() <= 0:
        return 0.0, 0.0
    day_kwh = float(cross.sum() / square.sum())
    # Each day is in two changes, which adds half to the variance. The fit has used up one day.
    days = square.sum() ** 2 / (square**2).sum()
    variance = 1.5 * ((cross - day_kwh * square) ** 2).sum() * days / max(days - 1, 1e-3)
    doubt = DOUBTFUL_ERRORS**2 * variance / cross.sum() ** 2
    return max(1 - float(doubt) ** 2, 0.0), day_kwh


@lru_cache(maxsize=4)
def _bell(slots: int) -> Floats:
    hours = np.arange(slots) * 24 / slots
    apart = (hours[:, None] - hours + 12) % 24 - 12
    return np.exp(-0.5 * (apart / NEIGHBOURING_HOURS) ** 2)
