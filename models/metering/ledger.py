"""What is known of one meter: its days of intervals, and where its clock stands."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flexcast.models.arrays import Codes, Floats

PIECE_FIELDS = 4
POINT_FIELDS = 2
NEVER = -1
DAY_PARTS = 8
"""Of a UTC day. A choice: three hours tell night from day, and keep the state small."""

METER_STATE = np.dtype(
    [
        # The clock, in periods: those from `first` up to `closed_until` have closed.
        ("first", "<i8"),
        ("closed_until", "<i8"),
        # Readings far ahead of the clock, in seconds, that wait for more to confirm them.
        ("leap_start", "<i8"),
        ("leap_end", "<i8"),
        # The register's newest point, and the oldest that a newer one can still bear on.
        ("register_until", "<i8"),
        ("register_from", "<i8"),
        # The present run of equal values, the length past which it is stuck, and earlier runs.
        ("run_kwh", "<f8"),
        ("run_start", "<i8"),
        ("run_length", "<i8"),
        ("run_limit", "<i8"),
        ("runs", "<i8"),
        ("longest_run", "<f8"),
        ("idle_periods", "<f8"),
        # Energy revised in periods that the models have learned, against the usual per period.
        ("learned_until", "<i8"),
        ("revised_kwh", "<f8"),
        ("usual_kwh", "<f8"),
        # What the meter usually reads in each part of the day, and its highest readings.
        ("watched", "<i4"),
        ("part_kwh", "<f4", (DAY_PARTS,)),
        ("peak_day", "<i4"),
        ("peak_kwh", "<f4"),
        ("yesterday_peak_kwh", "<f4"),
        ("today_peak_kwh", "<f4"),
        # The present surge. Its hours count up while readings are high, and down otherwise.
        ("surge_start", "<i4"),
        ("surge_hours", "<f4"),
        ("surge_peak_kwh", "<f4"),
        ("surge_kwh", "<f4"),
        ("surge_usual_kwh", "<f4"),
        # Readings that are held for review: where the last one ends, and on how many days.
        ("held_until", "<i4"),
        ("held_days", "<i2"),
        ("is_holding", "<i2"),
    ]
)
MeterState = NDArray[np.void]
"""An array of one `METER_STATE` record, which the kernels change in place."""

_NEW_STATE = np.zeros(1, METER_STATE)
for _name in ("first", "closed_until", "leap_end", "register_until", "run_start", "run_limit"):
    _NEW_STATE[_name] = NEVER
_NEW_STATE["surge_start"] = _NEW_STATE["held_until"] = NEVER
_NEW_STATE["run_kwh"] = np.nan
_NEW_BYTES = _NEW_STATE.tobytes()


def meter_state(stored: bytes | None) -> MeterState:
    """A copy of a stored state, or the state of a meter never heard from.

    Fields are only ever added at the end, so those that an earlier release lacked start as new.
    """
    known = bytearray(stored or b"")
    return np.frombuffer(known + _NEW_BYTES[len(known) :], METER_STATE)


class Ledger(NamedTuple):
    """Some whole UTC days of one meter, from period `first`."""

    first: int
    kwh: Floats
    quality: Codes
    state_of_charge: Floats
    pieces: Floats
    """Rows of (start, end, kWh, is estimated), for periods that no one reading covers whole."""
    register_points: Floats
    """Rows of (time, running total in kWh), oldest first."""
