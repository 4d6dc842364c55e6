"""Grid conditions, turned into one value for each period of a delivery day."""

from collections.abc import Iterable, Sequence
from datetime import date, timedelta

import numpy as np

from flexcast.models.arrays import Floats, Ints
from flexcast.models.calendar import MarketCalendar
from flexcast.models.grid_condition import Condition

LOOK_BACK_DAYS = 7
"""A choice: a whole week."""
WHOLE_ZONE = ""


class ExpectedConditions:
    """What to expect on a day. Each series is (T,), with NaN where nothing is known.

    Samples dated on the day are forecasts, and each lasts to the end of its hour unless another
    follows. Other periods get the mean for their time of day over the `LOOK_BACK_DAYS`.
    """

    def __init__(
        self, conditions: Sequence[Condition], calendar: MarketCalendar, day: date
    ) -> None:
        self._conditions = {(each.group, each.quantity): each for each in conditions}
        self._calendar = calendar
        self._periods = calendar.periods_of(day)
        self._first = calendar.periods_of(day - timedelta(days=LOOK_BACK_DAYS)).start

    def at(self, group: str, quantity: str) -> Floats:
        """The group's own samples where they say anything, else the zone's."""
        own = self._own(group, quantity)
        return np.where(np.isnan(own), self._own(WHOLE_ZONE, quantity), own)

    def feeder_load_kw(self, group: str) -> Floats:
        """Of customers outside the fleet. A zone's load says nothing about one feeder."""
        return self._own(group, "feeder_load_kw")

    def other_load_kw(self, groups: Iterable[str]) -> dict[str, Floats]:
        """`feeder_load_kw` as `FeederLimits` takes it, with 0 where it is not known."""
        return {group: np.nan_to_num(self.feeder_load_kw(group)) for group in groups}

    def _own(self, group: str, quantity: str) -> Floats:
        if found := self._conditions.get((group, quantity)):
            return self._expected(found.time, found.value)
        return np.full(len(self._periods), np.nan)

    def _expected(self, time: Ints, value: Floats) -> Floats:
        calendar, span = self._calendar, range(self._first, self._periods.stop)
        index = time // calendar.period_seconds - span.start
        inside = (index >= 0) & (index < len(span))
        series = _means(index[inside], value[inside], len(span))
        slot = calendar.local(span).slot
        for place in range(1, 60 // calendar.period_minutes):
            held = np.flatnonzero(
                (slot % (60 // calendar.period_minutes) == place) & np.isnan(series)
            )
            series[held] = series[held - 1]
        past = np.flatnonzero(~np.isnan(series[: -len(self._periods)]))
        usual = _means(slot[past], series[past], calendar.periods_per_day)
        today = slice(-len(self._periods), None)
        return np.where(np.isnan(series[today]), usual[slot[today]], series[today])


def _means(index: Ints, value: Floats, length: int) -> Floats:
    counts = np.bincount(index, minlength=length)
    return np.bincount(index, value, length) / np.where(counts > 0, counts, np.nan)
