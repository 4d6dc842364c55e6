"""Carries the days before a lasting change of load over to the new level.

A tenant moves in or a machine is switched off, and a profile with a memory of weeks would be wrong
for weeks. Dropping the old days would also drop the shape of the week, so they are rescaled.
"""

import numpy as np
from numba import njit
from numba.extending import register_jitable

from flexcast.models.arrays import Floats, Ints
from flexcast.models.baseline.day_table import FESTIVE, KIND

LEAST_DAYS = 3.0
"""Of readings after a change. Twice as many must come before it."""
LEAST_EXPLAINED = 0.85
"""The share of the variance of the daily levels that one step must explain. A steady trend, as a
season brings, reaches 0.75."""
LARGEST_RATIO = 5.0


@njit(cache=True, error_model="numpy")
def carry_over(kwh: Floats, temperature_c: Floats, facts: Ints) -> None:
    """If the days have one clear step, rewrite those before it, in place."""
    first_new = _find_step(kwh, facts)
    if first_new == 0:
        return
    offset_kwh, ratio = _relation(kwh, facts, first_new)
    # If the weather made the step, it must not be counted a second time.
    warmer = _mean(temperature_c[first_new : len(kwh)]) - _mean(temperature_c[:first_new])
    for day in range(first_new):
        for slot in range(kwh.shape[1]):
            kwh[day, slot] = offset_kwh + ratio * kwh[day, slot]
            temperature_c[day, slot] += warmer if warmer == warmer else 0.0


@register_jitable(error_model="numpy")
def _find_step(kwh: Floats, facts: Ints) -> int:
    """The first day after the step, or 0. Each kind of day has its own level, and one step."""
    levels, totals, counts = np.empty(len(kwh)), np.zeros(3), np.zeros(3)
    for day in range(len(kwh)):
        # The last day is partial, and the year's end is a dip that passes.
        whole = day < len(kwh) - 1 and not facts[day, FESTIVE]
        levels[day] = _mean(kwh[day : day + 1]) if whole else np.nan
        if levels[day] == levels[day]:
            totals[facts[day, KIND]] += levels[day]
            counts[facts[day, KIND]] += 1
    before = np.zeros(3)
    days = counts[0] + counts[1] + counts[2]
    passed = excess = variance = most = 0.0
    best = 0
    for day in range(len(kwh)):
        if levels[day] == levels[day]:
            kind = facts[day, KIND]
            miss = levels[day] - totals[kind] / counts[kind]
            variance += miss**2 + 1e-9 * levels[day] ** 2
            passed, excess, before[kind] = passed + 1, excess + miss, before[kind] + 1
            balance = 1e-9
            for each in range(3):
                balance += before[each] * (1 - before[each] / max(counts[each], 1.0))
            if 2 * LEAST_DAYS <= passed <= days - LEAST_DAYS and excess**2 / balance > most:
                most, best = excess**2 / balance, day + 1
    return best if most > LEAST_EXPLAINED * variance else 0


@register_jitable(error_model="numpy")
def _relation(kwh: Floats, facts: Ints, first_new: int) -> tuple[float, float]:
    """Offset and ratio of the line that takes the old profile to the new readings."""
    old = np.zeros((2, 3, kwh.shape[1]))
    count = sum_x = sum_y = sum_xx = sum_xy = 0.0
    for day in range(len(kwh)):
        kind = facts[day, KIND]
        for slot in range(kwh.shape[1]):
            y = kwh[day, slot]
            if y == y and day < first_new:
                old[0, kind, slot] += 1
                old[1, kind, slot] += y
            elif y == y and old[0, kind, slot] > 0:
                x = old[1, kind, slot] / old[0, kind, slot]
                count, sum_x, sum_y = count + 1, sum_x + x, sum_y + y
                sum_xx, sum_xy = sum_xx + x * x, sum_xy + x * y
    if count == 0:
        return 0.0, 1.0
    # A flat profile says nothing of the ratio, which then stays at 1.
    doubt = 1e-3 * sum_xx + 1e-30
    ratio = (sum_xy - sum_x * sum_y / count + doubt) / (sum_xx - sum_x**2 / count + doubt)
    ratio = min(max(ratio, 0.0), LARGEST_RATIO)
    return (sum_y - ratio * sum_x) / count, ratio


@register_jitable(error_model="numpy")
def _mean(values: Floats) -> float:
    """NaN unless most of the values are known."""
    total = count = 0.0
    for day in range(len(values)):
        for slot in range(values.shape[1]):
            known = values[day, slot] == values[day, slot]
            total, count = total + (values[day, slot] if known else 0.0), count + known
    return total / count if count > 0.5 * values.size else np.nan
