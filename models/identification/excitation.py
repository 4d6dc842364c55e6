"""What a history can tell of an asset's answer to price, and what is only its daily routine."""

import numpy as np

from flexcast.models.arrays import Bools, Floats, Ints
from flexcast.models.errors import MissingDataError
from flexcast.models.history import History

FLAT_PER_MWH = 0.5
"""Prices that differ by less than this tell nothing about a response. A choice."""


def informative(history: History) -> Bools:
    """Whether each period was measured, on a day when the price was not flat."""
    if np.isnan(history.signal[: len(history.kwh)]).all():
        return np.zeros(len(history.kwh), bool)
    day = history.calendar.local(range(history.first, history.now)).day
    day = day - day[0]
    prices = whole_signal(history)[: len(day)]
    variance = cell_means((prices - cell_means(prices, day)) ** 2, day)
    return (variance > FLAT_PER_MWH**2) & ~np.isnan(history.kwh)


def varied_days(history: History) -> float:
    """The days' worth of `informative` readings."""
    return float(informative(history).sum() / history.calendar.periods_per_day)


def require_varied_days(history: History, days: int) -> None:
    """Raise MissingDataError, with the cause, unless the history has that many."""
    found = varied_days(history)
    if found < days:
        measured = np.count_nonzero(~np.isnan(history.kwh)) / history.calendar.periods_per_day
        raise MissingDataError(
            f"too little history: {days} days of readings under a varying price are needed, "
            f"and there are {found:.1f} (of {measured:.1f} days measured)"
        )


def usual_price(history: History) -> float:
    """The median of the prices sent, of which there must be one."""
    return float(np.median(history.signal[~np.isnan(history.signal)]))


def whole_signal(history: History) -> Floats:
    """The signal, at least as long as the readings, with the usual price where none was sent."""
    prices = np.full(max(len(history.kwh), len(history.signal)), usual_price(history))
    np.copyto(prices[: len(history.signal)], history.signal, where=~np.isnan(history.signal))
    return prices


def day_cells(history: History) -> Ints:
    """For each reading, a number for its time of day and for whether that is a day off."""
    local = history.calendar.local(range(history.first, history.now))
    return 2 * local.slot + ((local.weekday >= 5) | local.holiday)


def slow_terms(history: History) -> Floats:
    """Temperature and trend, as columns: left out, they pass for an answer to the price's level."""
    trend = np.linspace(-1.0, 1.0, len(history.kwh))
    given = history.temperature_c[: len(trend)]
    known = np.flatnonzero(~np.isnan(given))
    temperature_c = np.interp(np.arange(len(trend)), known, given[known]) if len(known) else trend
    return np.column_stack([temperature_c, trend])


def routine_kwh(history: History) -> Floats:
    """The least-squares baseline that knows the `day_cells` and the `slow_terms`, but no price."""
    cells, known = day_cells(history), ~np.isnan(history.kwh)
    columns = [history.kwh, *slow_terms(history).T]
    means = np.array([cell_means(np.where(known, column, np.nan), cells) for column in columns])
    rest = (columns - means).T
    slopes = np.linalg.lstsq(rest[known, 1:], rest[known, 0], rcond=1e-8)[0]
    return means[0] + rest[:, 1:] @ slopes


def cell_means(values: Floats, cells: Ints) -> Floats:
    """For each value, the mean of the known ones in its cell; 0 if there are none."""
    known = ~np.isnan(values)
    sums = np.bincount(cells, np.where(known, values, 0.0))
    return (sums / np.maximum(np.bincount(cells, known), 1))[cells]
