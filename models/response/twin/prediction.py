"""What the twins of many assets, or of one, do under given prices."""

import numpy as np
from numba import njit
from numba.extending import register_jitable

from flexcast.models.arrays import Floats, Ints
from flexcast.models.response.timeline import Timeline
from flexcast.models.response.twin.design import (
    CAPACITY_KWH,
    CEILING_KW,
    FLOOR_KW,
    KIND,
    KW_PER_C,
    MEAN_C,
    NONE,
    POWER_KW,
    ROUTINE_KW,
    SHEDDING,
    STORAGE,
    TIDE_COSINE,
    TIDE_SINE,
)
from flexcast.models.response.twin.shedding import run_shedding
from flexcast.models.response.twin.storage import run_storage
from flexcast.models.response.twin.thermostat import run_thermostat

FULLY_PRESENT = 0.4
"""An hour whose range of use is this share of the widest has the whole store."""
_SINES = np.sin(np.arange(3 * 24) * np.pi / 12)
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
    room = np.empty((5, len(hour)))
    for asset in range(len(rows)):
        row = rows[asset]
        if row[KIND] == NONE:
            continue
        _find_room(row, temperature_c[asset], hour, room)
        if row[KIND] == STORAGE:
            run_storage(row, prices[asset], until, room, per_hour, change[asset])
        elif row[KIND] == SHEDDING:
            run_shedding(row, prices[asset], room[4], change[asset])
        else:
            run_thermostat(row, prices[asset], until, hour, room, per_hour, change[asset])
    return change


@register_jitable(error_model="numpy")
def _find_room(row: Floats, temperature_c: Floats, hour: Ints, room: Floats) -> None:
    """How far use can fall and rise, the least and most that can be stored, and how busy it is."""
    widest_kw = size_kw = 1e-9
    for clock in range(24):
        widest_kw = max(widest_kw, row[_CEILING + clock] - row[_FLOOR + clock])
        size_kw += abs(row[_ROUTINE + clock]) / 24
    for t in range(len(hour)):
        floor_kw, ceiling_kw = row[_FLOOR + hour[t] % 24], row[_CEILING + hour[t] % 24]
        warmer = temperature_c[t] - row[MEAN_C]
        usual_kw = row[_ROUTINE + hour[t]] + (row[KW_PER_C] * warmer if warmer == warmer else 0.0)
        room[0, t] = min(max(usual_kw - floor_kw, 0.0), row[POWER_KW])
        room[1, t] = min(max(ceiling_kw - usual_kw, 0.0), row[POWER_KW])
        present = min(max(ceiling_kw - floor_kw, 0.0) / (FULLY_PRESENT * widest_kw), 1.0)
        tide = row[TIDE_SINE] * _SINES[hour[t]] + row[TIDE_COSINE] * _SINES[hour[t] + 6]
        half_kwh = present * row[CAPACITY_KWH] / 2
        room[2, t], room[3, t] = -half_kwh * (1 + tide), half_kwh * (1 - tide)
        room[4, t] = abs(usual_kw) / size_kw
