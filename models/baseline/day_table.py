"""A history laid out as days by wall-clock slots, so that like hours stand in one column."""

from dataclasses import dataclass
from datetime import date
from functools import lru_cache

import numpy as np

from flexcast.models.arrays import Floats, Ints
from flexcast.models.calendar import ONE_DAY, SUNDAY, MarketCalendar
from flexcast.models.history import History
from flexcast.models.weather import IRRADIANCE

WORKING, SATURDAY, REST = range(3)
KIND, WEEKDAY, HOLIDAY, FESTIVE, BRIDGE = range(5)
"""The columns of `Days.facts`."""


@dataclass(frozen=True)
class Days:
    """One row for each delivery day. A slot that a clock change skips is NaN."""

    first_ordinal: int
    kwh: Floats
    temperature_c: Floats
    irradiance_w_per_m2: Floats
    facts: Ints
    issue_slot: int
    """A forecast sees the day before its own up to here."""


def lay_out(history: History, last_day: date) -> Days:
    """From the history's first day to `last_day`."""
    calendar, first_day = history.calendar, history.calendar.day_of(history.first)
    places, facts = _layout(calendar, first_day, last_day)
    places = places[history.first - calendar.periods_of(first_day).start :]
    all_series = history.kwh, history.temperature_c, _over_periods(history.weather_of(IRRADIANCE))
    grids = np.full((len(all_series), len(facts) * calendar.periods_per_day), np.nan)
    for grid, series in zip(grids, all_series, strict=True):
        grid[places[: len(series)]] = series[: len(places)]
    kwh, temperature_c, irradiance = grids.reshape(len(all_series), len(facts), -1)
    due = calendar.issue_period(last_day)
    issue_slot = int(calendar.local(range(due, due + 1)).slot[0])
    return Days(first_day.toordinal(), kwh, temperature_c, irradiance, facts, issue_slot)


def _over_periods(at_starts: Floats) -> Floats:
    """Each period's mean, from the values at its start and, where that is known, its end."""
    at_ends = np.append(at_starts[1:], np.nan)[: len(at_starts)]
    return np.where(at_ends == at_ends, (at_starts + at_ends) / 2, at_starts)


@lru_cache(maxsize=64)
def _layout(calendar: MarketCalendar, first_day: date, last_day: date) -> tuple[Ints, Ints]:
    """Each period's place in the flattened grid, and the facts of each day."""
    span = range(calendar.periods_of(first_day).start, calendar.periods_of(last_day).stop)
    local = calendar.local(span)
    places = (local.day - local.day[0]) * calendar.periods_per_day + local.slot
    ordinals = range(first_day.toordinal(), last_day.toordinal() + 1)
    return places, np.array([_facts(calendar, ordinal) for ordinal in ordinals])


@lru_cache(maxsize=4096)
def _facts(calendar: MarketCalendar, ordinal: int) -> Ints:
    day = date.fromordinal(ordinal)
    before, holiday, after = (calendar.is_holiday(day + step * ONE_DAY) for step in (-1, 0, 1))
    weekday = day.weekday()
    kind = REST if holiday or weekday == SUNDAY else SATURDAY if weekday == SUNDAY - 1 else WORKING
    festive = not (1, 1) < (day.month, day.day) < (12, 24)
    return np.array([kind, weekday, holiday, festive, (before or after) and not holiday], np.int64)
