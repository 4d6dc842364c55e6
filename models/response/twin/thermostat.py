"""The thermostat twin: a rule moves a setpoint, and the load follows it as fast as it can.

    dearness_t = mean over the window of  notice · s((price_t − price_k) / notice)
    setpoint_t = −capacity/4 · Σ± s((dearness_t ± threshold) / softness),   s(z) = z / √(1 + z²)
    change_t   = (setpoint_t − content_t) / (period + lag),  within the room

A large `notice` makes the dearness the gap to the window's mean price; a small one makes it the
price's rank. So one form covers rules on differences and rules on percentiles.
"""

import math

from numba.extending import register_jitable

from flexcast.models.arrays import Floats, Ints
from flexcast.models.response.twin.design import (
    CAPACITY_KWH,
    KIND,
    LAG_HOURS,
    NOTICE_PER_MWH,
    RULE_AHEAD,
    RULE_BEHIND,
    RULE_FADING,
    SOFTNESS_PER_MWH,
    THRESHOLD_PER_MWH,
    WINDOW_HOURS,
)


@register_jitable(error_model="numpy")
def run_thermostat(
    row: Floats,
    price: Floats,
    until: Ints,
    hour: Ints,
    room: Floats,
    per_hour: int,
    change_kw: Floats,
) -> None:
    """Fill in `change_kw`. `room` has how far use can fall, and rise, in kW."""
    softness, threshold = row[SOFTNESS_PER_MWH], row[THRESHOLD_PER_MWH]
    content_kwh = past = 0.0
    for t in range(len(change_kw)):
        if row[KIND] == RULE_FADING:
            dearness = price[t] - past
            past += dearness / (1 + row[WINDOW_HOURS] * per_hour)
        else:
            dearness = _dearness(row, price, t, until[t], hour[t] % 24, per_hour)
        verdict = _soft(dearness - threshold, softness) + _soft(dearness + threshold, softness)
        wanted_kwh = -row[CAPACITY_KWH] * verdict / 4 - content_kwh
        wanted_kw = wanted_kwh / (1 / per_hour + row[LAG_HOURS])
        change_kw[t] = min(max(wanted_kw, -room[0, t]), room[1, t])
        content_kwh += change_kw[t] / per_hour


@register_jitable(error_model="numpy")
def _dearness(row: Floats, price: Floats, t: int, until: int, hour: int, per_hour: int) -> float:
    first, step, window = t - hour * per_hour, per_hour, 24.0
    if row[KIND] == RULE_AHEAD:
        first, window = t, 1 + row[WINDOW_HOURS]
    elif row[KIND] == RULE_BEHIND:
        first, step, window = t - per_hour, -per_hour, row[WINDOW_HOURS]
    total = count = 0.0
    for hours in range(math.ceil(window)):
        other = first + hours * step
        if 0 <= other < until:
            weight = min(window - hours, 1.0)
            total += weight * _soft(price[t] - price[other], row[NOTICE_PER_MWH])
            count += weight
    return row[NOTICE_PER_MWH] * total / count if count > 0 else 0.0


@register_jitable(error_model="numpy")
def _soft(value: float, scale: float) -> float:
    return value / math.sqrt(scale * scale + value * value)
