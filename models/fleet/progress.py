"""A delivery day, as it is known at some moment before, during or after it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from flexcast.models.arrays import Floats
from flexcast.models.calendar import ONE_DAY
from flexcast.models.fleet.day import Fleet
from flexcast.models.grid_condition import Condition


@dataclass(frozen=True)
class DayInProgress:
    """What is known of a delivery day while `period` runs. What is not known is NaN."""

    fleet: Fleet
    period: int
    sent_per_mwh: Floats
    """(A, T): the latest revision of each signal."""
    following_per_mwh: Floats
    """(A, n): the same for the next day."""
    used_kwh: Floats
    """(A, T): what the meters have reported."""
    spot_per_mwh: Floats
    """(T,)."""
    conditions: Sequence[Condition] = ()
    weather_news: Mapping[str, Floats] = field(default_factory=dict)
    """By variable, (T,): how far the weather has been revised since the forecasts were due."""
    irradiance_w_per_m2: Floats | float = np.nan
    """(T,): its latest forecast."""

    @property
    def has_ended(self) -> bool:
        return self.period >= self.fleet.periods.stop

    @property
    def closed_kwh(self) -> Floats:
        """`used_kwh` before `period`. A day that is replayed has later readings too."""
        closed = np.array(self.fleet.periods) < self.period
        return np.where(closed & self.fleet.active, self.used_kwh, np.nan)

    @property
    def visible_following(self) -> Floats | None:
        """`following_per_mwh`, once the assets can see any of it."""
        due = self.period >= self.fleet.calendar.signal_period(self.fleet.day + ONE_DAY)
        sent = not np.isnan(self.following_per_mwh).all()
        return self.following_per_mwh if due and sent else None
