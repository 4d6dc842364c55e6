"""What stands in for the next day's signals until they are published.

Assets that look ahead compare the evening's prices with tomorrow's. A cheap or dear day is mostly
followed by another, so a store does not fill or empty as it would before a typical one.
"""

from datetime import date

import numpy as np

from flexcast.models.arrays import Floats
from flexcast.models.calendar import ONE_DAY, MarketCalendar

LASTING_LEVEL, LASTING_SHAPE, FADE_HOURS = 0.5, 0.3, 12.0
"""Rounded from a regression on three years of DK1's prices, whose error it cuts by 30%."""


def carry_over(calendar: MarketCalendar, day: date) -> Floats:
    """(T, n): how a day's departure from the typical prices carries over into the next day's."""
    today, tomorrow = (calendar.local(calendar.periods_of(d)).slot for d in (day, day + ONE_DAY))
    same_time = today[:, None] == tomorrow
    shape = same_time / np.maximum(same_time.sum(axis=0), 1)
    fading = np.exp(-np.arange(len(tomorrow)) * calendar.period_hours / FADE_HOURS)
    weights = ((LASTING_LEVEL - LASTING_SHAPE) / len(today) + LASTING_SHAPE * shape) * (1 - fading)
    weights[-1] += fading
    return weights
