"""What each asset's forecast hands to the forecast of the total.

The total is made from these records alone, and never from the meters as they stand later. So it
is fixed once the assets' forecasts are, and an asset that joins or leaves takes its past with it.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
from numba import njit
from numpy.typing import NDArray

from flexcast.models.arrays import Floats
from flexcast.models.baseline.features import FEATURES
from flexcast.models.calendar import MarketCalendar
from flexcast.models.learning.outlook import Outlook
from flexcast.models.packing import check_format

FORMAT = 1
HOURS = 24
YOUNG_DAYS = 21.0
"""A meter with fewer days has a profile that is partly chance. Measured on real cars."""

Workings: TypeAlias = NDArray[Any]
"""One record for each asset, with the fields of `_record`. They are flat, so that a hundred
thousand are read and summed without being unpacked."""


@lru_cache(maxsize=4)
def _record(slots: int) -> np.dtype[Any]:
    """Series are by wall-clock slot. The last four fields are those of `Basis`."""
    return np.dtype(
        [
            ("format", "u1"),
            ("on_time", "?"),
            ("flexible", "?"),
            ("youth", "<f2"),
            ("mean_kwh", "<f4", slots),
            ("leeway_kwh", "<f4", slots),
            ("width_kwh", "<f4", HOURS),
            ("profile_kwh", "<f4", HOURS),
            ("departures_kwh", "<f4", (FEATURES, HOURS)),
            ("last_ordinal", "<i4"),
            ("last_kwh", "<f4", slots),
        ]
    )


def workings_of(calendar: MarketCalendar, outlook: Outlook) -> bytes:
    """The record of an outlook. One without a basis adds its mean, and teaches nothing."""
    record = np.zeros((), _record(calendar.periods_per_day))
    width_kwh = outlook.p90_kwh - outlook.p10_kwh
    by_slot = np.zeros((3, calendar.periods_per_day))
    slots = calendar.local(calendar.periods_of(outlook.day)).slot
    by_slot[:, slots] = outlook.mean_kwh, leeway_kwh(outlook), width_kwh
    record["format"], record["mean_kwh"], record["leeway_kwh"] = FORMAT, by_slot[0], by_slot[1]
    record["width_kwh"], record["last_kwh"] = by_hour(by_slot[2]), np.nan
    record["flexible"] = outlook.flexible
    if basis := outlook.basis:
        record["on_time"] = basis.on_time
        record["youth"] = max(1 - basis.measured_days / YOUNG_DAYS, 0.0)
        record["profile_kwh"] = by_hour(basis.profile_kwh)
        record["departures_kwh"] = by_hour(basis.departures_kwh)
        record["last_ordinal"], record["last_kwh"] = basis.last_ordinal, basis.last_kwh
    return record.tobytes()


def read_workings(calendar: MarketCalendar, records: Sequence[bytes]) -> Workings:
    for record in records[:1]:
        check_format(FORMAT, record)
    return np.frombuffer(b"".join(records), _record(calendar.periods_per_day))


def leeway_kwh(outlook: Outlook) -> Floats:
    """How far the total may move this asset's mean, either way.

    It is the asset's own doubt, so a steady load is left alone. It never takes the mean outside
    what the meter has shown, except towards zero.
    """
    bands = outlook.p10_kwh, outlook.p50_kwh, outlook.p90_kwh
    return _leeway_kwh(*bands, outlook.mean_kwh, outlook.range_kwh)


@njit(cache=True)
def _leeway_kwh(p10: Floats, p50: Floats, p90: Floats, mean: Floats, seen: Floats) -> Floats:
    leeway, least, most = np.empty(len(mean)), min(seen[0], 0.0), max(seen[1], 0.0)
    for t in range(len(mean)):
        doubt = p90[t] - p10[t] + abs(mean[t] - p50[t])
        leeway[t] = max(min(doubt, mean[t] - least, most - mean[t]), 0.0)
    return leeway


def by_hour(by_slot: Floats) -> Floats:
    """Sums along the last axis."""
    return by_slot.reshape(*by_slot.shape[:-1], HOURS, -1).sum(axis=-1)
