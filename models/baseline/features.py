"""What the recent past says about one day: a profile, and reasons to depart from it.

The profile is a weighted mean of like days. Every feature is a departure from it in kWh, and is
zero where its inputs are missing, so gaps and lost weather leave a plainer forecast, never none.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numba import njit
from numba.extending import register_jitable

from flexcast.models.arrays import Floats, Ints
from flexcast.models.baseline.day_table import (
    BRIDGE,
    FESTIVE,
    HOLIDAY,
    KIND,
    REST,
    WEEKDAY,
    WORKING,
    Days,
    average_days,
)
from flexcast.models.baseline.regimes import carry_over
from flexcast.models.baseline.sunshine import Sunshine, find_sunshine
from flexcast.models.history import HISTORY_DAYS

(
    LATEST_LIKE_DAYS,
    SAME_WEEKDAY,
    ALL_DAYS,
    MEDIAN,
    SMOOTHED,
    SLOT_SURPRISE,
    LAST_SURPRISE,
    DAY_SURPRISE,
    MORNING_SURPRISE,
    WEEK_SURPRISE,
    MORNING_ACTIVITY,
    DAY_ACTIVITY,
    ACTIVITY,
    WORKED_HOLIDAY,
    FESTIVE_ACTIVITY,
    BRIDGE_ACTIVITY,
    HEATING,
    COOLING,
    PANELS,
    SUNSHINE,
    FEATURES,
) = range(21)
"""The order is stored with each asset's weights, so a new feature goes last."""

PROFILE_HALF_LIFE_DAYS = 10.0
"""A choice, as are the half-lives and likenesses below: the weights learn to mix faster ones in."""
BALANCE_C = 15.0
"""Heating is taken to start below this, and cooling above: the usual base of degree days."""
DEGREES_PER_SCALE, SUNS_PER_SCALE = 3.0, 0.15
"""An ordinary surprise in the weather, which makes its features as large as the others."""
MORNING_FROM_HOUR = 8
"""The last two hours before a forecast at 10:00."""
ANY_KIND = -1
MEMORY_DAYS = HISTORY_DAYS - 1
LONGEST_DELAY_DAYS = 32
"""A meter that is read once a month."""
LONGEST_BLIND_HOURS = 2
"""A choice: a counter that resets each day hides one hour, or two around a change of clock."""
CLOUD_TO_HABIT = 1.0
"""How much of the panels' output is chance, against how much of a load is changing habit. Measured
on Danish solar output, where 2 does about as well."""
_RECENT_BY_SLOT = (LATEST_LIKE_DAYS, SAME_WEEKDAY, ALL_DAYS, MEDIAN, SLOT_SURPRISE, LAST_SURPRISE)
_RECENT_LEVELS = (DAY_SURPRISE, MORNING_SURPRISE, WEEK_SURPRISE, MORNING_ACTIVITY, DAY_ACTIVITY)


@dataclass(frozen=True)
class DayFeatures:
    """Arrays over the day's slots."""

    profile_kwh: Floats
    departures_kwh: Floats
    """(FEATURES, slots)"""
    spread_kwh: Floats
    """How far like days have lain from the profile."""
    scale_kwh: float
    """How far all periods have; above zero."""
    sunshine: Sunshine | None


def day_features(days: Days, row: int) -> DayFeatures | None:
    """Features of any row but the first, from the readings before its issue; None without any."""
    window = slice(_first_row(days.kwh, row), row + 1)
    kwh, temperature_c = days.kwh[window][:-1].copy(), days.temperature_c[window].copy()
    kwh[-1, days.issue_slot :] = np.nan
    _bridge_blind_slots(kwh)
    if sunshine := find_sunshine(kwh, days.irradiance_w_per_m2[window]):
        # All other features then see the days as if each had had the usual sun.
        kwh += sunshine.yield_kwh * sunshine.extra_suns[:-1]
    carry_over(kwh, temperature_c, days.facts[window])
    table = np.zeros((FEATURES + 2, kwh.shape[1]))
    scale_kwh = _fill(table, kwh, temperature_c, days.facts[window])
    if math.isnan(scale_kwh):
        return None
    if sunshine:
        table[PANELS] = -sunshine.yield_kwh * sunshine.extra_suns[-1]
        table[SUNSHINE] = sunshine.extra_suns[-1] * scale_kwh / SUNS_PER_SCALE
        if sunshine.panels_kw:
            _discount_clouds(table, sunshine.usual_kwh)
    return DayFeatures(table[-2], table[:-2], table[-1], scale_kwh, sunshine)


@njit(cache=True, error_model="numpy")
def _discount_clouds(table: Floats, output_kwh: Floats) -> None:
    """Under panels, a recent surprise is mostly cloud that was not forecast, which won't recur."""
    load_kwh = abs(table[FEATURES].mean() + output_kwh.mean()) + 1e-12
    kept_by_day = 1 / (1 + (CLOUD_TO_HABIT * output_kwh.mean() / load_kwh) ** 2)
    for slot in range(len(output_kwh)):
        kept = 1 / (1 + (CLOUD_TO_HABIT * output_kwh[slot] / load_kwh) ** 2)
        # Nor do clouds know the kind of day, so the profile is drawn from all days.
        table[FEATURES, slot] += (1 - kept) * table[ALL_DAYS, slot]
        for feature in _RECENT_BY_SLOT:
            table[feature, slot] *= kept
        for feature in _RECENT_LEVELS:
            table[feature, slot] *= kept_by_day


def _bridge_blind_slots(kwh: Floats) -> None:
    """Fill a short time of day that no day has a reading for from its two sides, in place."""
    slots = kwh.shape[1]
    if not np.isnan(kwh[len(kwh) // 2]).any():
        return
    seen = np.flatnonzero((kwh == kwh).any(axis=0))
    if len(seen) in (0, slots):
        return
    for before, after in pairwise([*seen, seen[0] + slots]):
        if after - before - 1 <= LONGEST_BLIND_HOURS * slots // 24:
            for slot in range(before + 1, after):
                share = (slot - before) / (after - before)
                kwh[:, slot % slots] = (1 - share) * kwh[:, before] + share * kwh[:, after % slots]


def _first_row(kwh: Floats, row: int) -> int:
    """The first day that a forecast reads: an earlier one if the latest have no readings yet."""
    late = row > MEMORY_DAYS and bool(np.isnan(kwh[row - 2]).all())
    return max(row - MEMORY_DAYS - late * LONGEST_DELAY_DAYS, 0)


@njit(cache=True, error_model="numpy")
def _fill(table: Floats, kwh: Floats, temperature_c: Floats, facts: Ints) -> float:
    """Write the features, the profile and the spread into `table`; return the scale, or NaN."""
    days, slots = kwh.shape
    level = size = count = 0.0
    for day in range(days):
        for slot in range(slots):
            if kwh[day, slot] == kwh[day, slot]:
                level, size, count = level + kwh[day, slot], size + abs(kwh[day, slot]), count + 1
    if count == 0:
        return math.nan
    profiles = np.empty((3, slots))
    for kind in range(3):
        average_days(
            kwh, _likeness(facts, kind, PROFILE_HALF_LIFE_DAYS), level / count, profiles[kind]
        )
    surprise, misses, scale = np.empty((days, slots)), np.empty((days, slots)), 0.0
    for day in range(days):
        for slot in range(slots):
            surprise[day, slot] = kwh[day, slot] - profiles[facts[day, KIND], slot]
            misses[day, slot] = abs(surprise[day, slot])
            scale += misses[day, slot] if misses[day, slot] > 0 else 0.0
    scale = (scale + 1e-6 * size) / count + 1e-12
    kind = facts[days, KIND]
    like = _likeness(facts, kind, PROFILE_HALF_LIFE_DAYS)
    average_days(misses, like, scale, table[FEATURES + 1])
    _other_profiles(table, kwh, facts, profiles[kind], level / count, scale)
    _surprises(table, surprise, facts, profiles, scale)
    _weather(table, kwh, temperature_c, like, scale)
    for slot in range(slots):
        table[FEATURES, slot] = profiles[kind, slot]
    return scale


@register_jitable(error_model="numpy")
def _likeness(facts: Ints, kind: int, half_life_days: float) -> Floats:
    """Each past day's weight in the profile of a kind of day."""
    target = len(facts) - 1
    weights = np.empty(target)
    weight, fade = 1.0, math.exp(-math.log(2.0) / half_life_days)
    for day in range(target - 1, -1, -1):
        own = facts[day, KIND]
        like = (
            1.0 if own == kind or kind == ANY_KIND else 0.4 if min(own, kind) > WORKING else 0.003
        )
        if facts[day, FESTIVE] > facts[target, FESTIVE] and own == WORKING:
            like *= 0.1
        if facts[day, HOLIDAY] > facts[target, HOLIDAY]:
            like *= 0.3
        weights[day] = like * weight
        weight *= fade
    return weights


@register_jitable(error_model="numpy")
def _other_profiles(
    table: Floats, kwh: Floats, facts: Ints, profile: Floats, level: float, scale: float
) -> None:
    days, slots = kwh.shape
    kind = facts[days, KIND]
    average_days(kwh, _likeness(facts, kind, 1.0), level, table[LATEST_LIKE_DAYS])
    average_days(kwh, _likeness(facts, ANY_KIND, PROFILE_HALF_LIFE_DAYS), level, table[ALL_DAYS])
    weights = _likeness(facts, kind, 2 * PROFILE_HALF_LIFE_DAYS)
    for day in range(days):
        weights[day] *= 1.0 if facts[day, WEEKDAY] == facts[days, WEEKDAY] else 0.02
    average_days(kwh, weights, level, table[SAME_WEEKDAY])
    _median(kwh, _likeness(facts, kind, 7.0), profile, scale, table[MEDIAN])
    for slot in range(slots):
        table[SMOOTHED, slot] = (profile[slot - 1] + profile[(slot + 1) % slots]) / 2
        for feature in range(SMOOTHED + 1):
            table[feature, slot] -= profile[slot]


@register_jitable(error_model="numpy")
def _median(kwh: Floats, weights: Floats, start: Floats, scale: float, medians: Floats) -> None:
    """Each slot's weighted median, nearly: three of Weiszfeld's steps."""
    for slot in range(len(start)):
        medians[slot] = start[slot]
    for _ in range(3):
        totals = np.zeros((2, len(start)))
        for day in range(len(weights)):
            for slot in range(len(start)):
                miss = kwh[day, slot] - medians[slot]
                weight = weights[day] / max(abs(miss), 0.2 * scale)
                totals[0, slot] += weight * miss if miss == miss else 0.0
                totals[1, slot] += weight if miss == miss else 0.0
        for slot in range(len(start)):
            medians[slot] += totals[0, slot] / totals[1, slot] if totals[1, slot] > 0 else 0.0


@register_jitable(error_model="numpy")
def _surprises(
    table: Floats, surprise: Floats, facts: Ints, profiles: Floats, scale: float
) -> None:
    """How recent readings departed from their own profiles, as levels and as shares of activity.

    Activity is the profile above the least that a day of rest uses: what people's presence adds.
    """
    days, slots = surprise.shape
    kind, idle = facts[days, KIND], math.inf
    for slot in range(slots):
        idle = min(idle, profiles[REST, slot])
    average_days(surprise, _likeness(facts, ANY_KIND, 2.0), 0.0, table[SLOT_SURPRISE])
    average_days(surprise, _likeness(facts, ANY_KIND, 0.1), 0.0, table[LAST_SURPRISE])
    hour = slots // 24
    morning = _recent_surprise(surprise, facts, profiles, idle, scale, 0.0, hour)
    daily = _recent_surprise(surprise, facts, profiles, idle, scale, 0.5, hour)
    weekly = _recent_surprise(surprise, facts, profiles, idle, scale, 0.8, hour)
    for slot in range(slots):
        activity = profiles[kind, slot] - idle
        table[LAST_SURPRISE, slot] = min(max(table[LAST_SURPRISE, slot], -scale), scale)
        table[MORNING_SURPRISE, slot], table[MORNING_ACTIVITY, slot] = (
            morning[0],
            morning[1] * activity,
        )
        table[DAY_SURPRISE, slot], table[DAY_ACTIVITY, slot] = daily[0], daily[1] * activity
        table[WEEK_SURPRISE, slot], table[ACTIVITY, slot] = weekly[0], activity
        table[FESTIVE_ACTIVITY, slot] = facts[days, FESTIVE] * activity
        table[BRIDGE_ACTIVITY, slot] = facts[days, BRIDGE] * activity
        if facts[days, HOLIDAY] and facts[days, WEEKDAY] < 5:
            table[WORKED_HOLIDAY, slot] = profiles[WORKING, slot] - profiles[kind, slot]


@register_jitable(error_model="numpy")
def _recent_surprise(
    surprise: Floats,
    facts: Ints,
    profiles: Floats,
    idle: float,
    scale: float,
    fade: float,
    hour: int,
) -> tuple[float, float]:
    """The mean surprise, and its slope on activity. A fade of 0 reads only the last hours."""
    days, slots = surprise.shape
    weight = 1.0
    count = total = cross = square = 0.0
    for day in range(days - 1, -1, -1):
        for slot in range(0 if fade > 0 else MORNING_FROM_HOUR * hour, slots):
            if surprise[day, slot] == surprise[day, slot]:
                activity = profiles[facts[day, KIND], slot] - idle
                count += weight
                total += weight * surprise[day, slot]
                cross += weight * surprise[day, slot] * activity
                square += weight * (activity * activity + scale * scale)
        weight *= fade
        if weight < 0.02:
            break
    return (total / count, cross / square) if count > 0 else (0.0, 0.0)


@register_jitable(error_model="numpy")
def _weather(table: Floats, kwh: Floats, temperature_c: Floats, like: Floats, scale: float) -> None:
    """Degrees of heating and of cooling, beyond those that the profile's days had."""
    days, slots = kwh.shape
    degrees = np.empty((2, days + 1, slots))
    for day in range(days + 1):
        total = count = 0.0
        for slot in range(slots):
            if temperature_c[day, slot] == temperature_c[day, slot]:
                total, count = total + temperature_c[day, slot], count + 1
        for slot in range(slots):
            # A building feels the day's mean as much as the moment.
            above = (temperature_c[day, slot] + total / count) / 2 - BALANCE_C
            if day < days and kwh[day, slot] != kwh[day, slot]:
                above = math.nan
            degrees[0, day, slot] = (abs(above) - above) / 2
            degrees[1, day, slot] = (abs(above) + above) / 2
    for side in range(2):
        average_days(degrees[side], like, math.nan, table[HEATING + side])
        for slot in range(slots):
            more = degrees[side, days, slot] - table[HEATING + side, slot]
            table[HEATING + side, slot] = more * scale / DEGREES_PER_SCALE if more == more else 0.0
