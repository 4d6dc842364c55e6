"""A history laid out as days by wall-clock slots, so that like hours stand in one column."""

from datetime import date
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numba import njit

from flexcast.models.arrays import Floats, Ints
from flexcast.models.calendar import ONE_DAY, SUNDAY, MarketCalendar
from flexcast.models.history import Backdrop, History
from flexcast.models.weather import IRRADIANCE, TEMPERATURE, over_periods

WORKING, SATURDAY, REST = range(3)
KIND, WEEKDAY, HOLIDAY, FESTIVE, BRIDGE = range(5)
"""The columns of `Days.facts`."""


class Days(NamedTuple):
    """One row for each delivery day. A slot that a clock change skips is NaN."""

    first_ordinal: int
    kwh: Floats
    temperature_c: Floats
    irradiance_w_per_m2: Floats
    facts: Ints
    issue_slot: int
    """A forecast sees the day before its own up to here."""


def lay_out(history: History, last_day: date) -> Days:
    """From the history's first day to `last_day`. Only `kwh` is the asset's own."""
    places, days = _without_readings(history.backdrop, last_day)
    return days._replace(kwh=_on_grid(history.kwh, places, days.kwh))


@lru_cache(maxsize=32)
def _without_readings(backdrop: Backdrop, last_day: date) -> tuple[Ints, Days]:
    """Each period's place in the flattened grid, and the days."""
    calendar, first_day = backdrop.calendar, backdrop.calendar.day_of(backdrop.first)
    local = calendar.local(range(backdrop.first, calendar.periods_of(last_day).stop))
    places = (local.day - local.day[0]) * calendar.periods_per_day + local.slot
    ordinals = range(first_day.toordinal(), last_day.toordinal() + 1)
    facts = np.array([_facts(calendar, ordinal) for ordinal in ordinals])
    blank = np.full((len(facts), calendar.periods_per_day), np.nan)
    temperature_c = _on_grid(backdrop.weather_of(TEMPERATURE), places, blank)
    irradiance = _on_grid(over_periods(backdrop.weather_of(IRRADIANCE)), places, blank)
    due = calendar.issue_period(last_day)
    issue_slot = int(calendar.local(range(due, due + 1)).slot[0])
    return places, Days(ordinals.start, blank, temperature_c, irradiance, facts, issue_slot)


def _on_grid(series: Floats, places: Ints, blank: Floats) -> Floats:
    grid = blank.copy()
    grid.ravel()[places[: len(series)]] = series[: len(places)]
    return grid


@njit(cache=True, error_model="numpy")
def average_days(values: Floats, weights: Floats, default: float, means: Floats) -> None:
    """Each slot's weighted mean over the days that have a value there, written into `means`."""
    totals, counts = np.zeros(len(means)), np.zeros(len(means))
    for day in range(len(weights)):
        weight, row = weights[day], values[day]
        for slot in range(len(means)):
            value = row[slot]
            counted = weight if value == value else 0.0
            totals[slot] += counted * (value if value == value else 0.0)
            counts[slot] += counted
    for slot in range(len(means)):
        means[slot] = totals[slot] / counts[slot] if counts[slot] > 0 else default


@lru_cache(maxsize=4096)
def _facts(calendar: MarketCalendar, ordinal: int) -> Ints:
    day = date.fromordinal(ordinal)
    before, holiday, after = (calendar.is_holiday(day + step * ONE_DAY) for step in (-1, 0, 1))
    weekday = day.weekday()
    kind = REST if holiday or weekday == SUNDAY else SATURDAY if weekday == SUNDAY - 1 else WORKING
    festive = not (1, 1) < (day.month, day.day) < (12, 24)
    return np.array([kind, weekday, holiday, festive, (before or after) and not holiday], np.int64)
