"""What the twins of many assets, or of one, do under given prices."""

import numpy as np
from numba import njit

from flexcast.models.arrays import Floats, Ints
from flexcast.models.response.timeline import Timeline
from flexcast.models.response.twin.design import (
    CEILING_KW,
    FLOOR_KW,
    KIND,
    KW_PER_C,
    MEAN_C,
    NONE,
    POWER_KW,
    ROUTINE_KW,
    STORAGE,
)
from flexcast.models.response.twin.storage import run_storage
from flexcast.models.response.twin.thermostat import run_thermostat

_ROUTINE, _FLOOR, _CEILING = ROUTINE_KW.start, FLOOR_KW.start, CEILING_KW.start


def change_kw(
    rows: Floats, prices: Floats, temperature_c: Floats, timeline: Timeline, stop: int
) -> Floats:
    """Use above the baseline, (assets, periods before `stop`), starting from rest.

    Prices are per MWh above the usual one. They and the days' mean temperatures, which may be NaN,
    are (assets, the timeline's periods).
    """
    return _change(
        rows, prices, temperature_c, timeline.hour, timeline.until, timeline.per_hour, stop
    )


@njit(cache=True, error_model="numpy")
def _change(
    rows: Floats,
    prices: Floats,
    temperature_c: Floats,
    hour: Ints,
    until: Ints,
    per_hour: int,
    stop: int,
) -> Floats:
    change = np.zeros((len(rows), stop))
    room_kw = np.empty((2, len(hour)))
    for asset in range(len(rows)):
        row = rows[asset]
        if row[KIND] == NONE:
            continue
        for t in range(len(hour)):
            warmer = temperature_c[asset, t] - row[MEAN_C]
            usual_kw = row[_ROUTINE + hour[t]] + (row[KW_PER_C] * warmer if warmer == warmer else 0)
            room_kw[0, t] = min(max(usual_kw - row[_FLOOR + hour[t] % 24], 0.0), row[POWER_KW])
            room_kw[1, t] = min(max(row[_CEILING + hour[t] % 24] - usual_kw, 0.0), row[POWER_KW])
        if row[KIND] == STORAGE:
            run_storage(row, prices[asset], until, room_kw, per_hour, change[asset])
        else:
            run_thermostat(row, prices[asset], until, hour, room_kw, per_hour, change[asset])
    return change
