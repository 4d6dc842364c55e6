"""The thermostat twin: a rule moves a setpoint, and the load follows it as fast as it can.

    dearness_t = mean over the window of  notice · s((price_t − price_k) / notice)
    setpoint_t = −capacity/4 · Σ± s((dearness_t ± threshold) / softness),   s(z) = z / √(1 + z²)
    change_t   = (setpoint_t − content_t) / (period + lag),  within the room

A large `notice` makes the dearness the gap to the window's mean price; a small one makes it the
price's rank. So one form covers rules on differences and rules on percentiles.
"""

import math
from itertools import product

import numpy as np
from numba import njit
from numba.extending import register_jitable

from flexcast.models.arrays import Floats, Ints
from flexcast.models.response.protocol import Situation, States, float_fields, with_values
from flexcast.models.response.twin.design import (
    LEANINGS,
    Knob,
    leaned_prices,
    leaning_knobs,
    size_knob,
)
from flexcast.models.response.twin.room import ROOM_NUMBERS, ROOM_TABLES, TwinWithRoom, room_kw
from flexcast.models.response.twin.sample import MeterSample

AHEAD, BEHIND, DAY, FADING = range(4)
"""A rule judges the price by the coming hours, the last ones, the day's, or a fading mean of the
past. With a long memory, that is a rule on the price itself."""
WINDOWS_HOURS = {AHEAD: (4, 11, 23), BEHIND: (8, 24), DAY: (24,), FADING: (10, 24, 2000)}
"""Where a search may start. A choice: short and long ones for each rule."""
LONGEST_WINDOW_HOURS = 26.0
"""Past this the error is flat, and a search could not find its way back."""


class ThermostatTwin(TwinWithRoom):
    name, version = "thermostat", 1
    fields = float_fields(
        "rule",
        "capacity_kwh",
        "softness_per_mwh",
        "threshold_per_mwh",
        "window_hours",
        "notice_per_mwh",
        "lag_hours",
        *LEANINGS,
        *ROOM_NUMBERS,
        **ROOM_TABLES,
    )

    def change_kw(self, states: States, situation: Situation, periods: range) -> Floats:
        timeline, room = situation.timeline, room_kw(states, situation)
        prices, clock = leaned_prices(states, situation), (timeline.hour % 24, timeline.until)
        change_kw = _change(states, prices, room, clock, timeline.per_hour, periods.stop)
        return change_kw[:, periods.start :]

    def starts(self, sample: MeterSample) -> list[States]:
        """Each kind of window, on small and large price differences, and on ranks."""
        guess = self.first_guess(sample, capacity_kwh=1.2 * sample.reach_kw, lag_hours=0.3)
        styles = sample.swing_per_mwh * np.array(
            [(0.12, 0.35, 10), (0.25, 0.8, 10), (0.01, 0.04, 0.1)]
        )
        windows = [(rule, hours) for rule, lengths in WINDOWS_HOURS.items() for hours in lengths]
        return [
            with_values(
                guess,
                rule=rule,
                window_hours=hours,
                softness_per_mwh=softness,
                threshold_per_mwh=threshold,
                notice_per_mwh=notice,
            )
            for (rule, hours), (softness, threshold, notice) in product(windows, styles)
        ]

    def knobs(self, state: States, swing_per_mwh: float) -> list[Knob]:
        longest = math.inf if state["rule"][0] == FADING else LONGEST_WINDOW_HOURS
        return [
            size_knob("capacity_kwh"),
            size_knob("power_kw"),
            Knob("softness_per_mwh", 0.6, 1e-3 * swing_per_mwh, by_ratio=True),
            size_knob("threshold_per_mwh"),
            size_knob("window_hours", 1.0, longest),
            Knob("notice_per_mwh", 0.6, 0.01 * swing_per_mwh, 100 * swing_per_mwh, by_ratio=True),
            Knob("lag_hours", 0.3, 0.0, 12.0),
            *leaning_knobs(swing_per_mwh),
        ]


@njit(cache=True, error_model="numpy")
def _change(
    states: States,
    prices: Floats,
    room: tuple[Floats, Floats],
    clock: tuple[Ints, Ints],
    per_hour: int,
    stop: int,
) -> Floats:
    """`room` has how far use can fall, and rise, in kW."""
    hour, until = clock
    change_kw = np.zeros((len(states), stop))
    for asset in range(len(states)):
        twin, price = states[asset], prices[asset]
        softness, threshold = twin["softness_per_mwh"], twin["threshold_per_mwh"]
        content_kwh = past = 0.0
        for t in range(stop):
            if twin["rule"] == FADING:
                dearness = price[t] - past
                past += dearness / (1 + twin["window_hours"] * per_hour)
            else:
                dearness = _dearness(twin, price, t, until[t], hour[t], per_hour)
            verdict = _soft(dearness - threshold, softness) + _soft(dearness + threshold, softness)
            wanted_kwh = -twin["capacity_kwh"] * verdict / 4 - content_kwh
            wanted_kw = wanted_kwh / (1 / per_hour + twin["lag_hours"])
            change_kw[asset, t] = min(max(wanted_kw, -room[0][asset, t]), room[1][asset, t])
            content_kwh += change_kw[asset, t] / per_hour
    return change_kw


@register_jitable(error_model="numpy")
def _dearness(twin: np.void, price: Floats, t: int, until: int, hour: int, per_hour: int) -> float:
    first, step, window = t - hour * per_hour, per_hour, 24.0
    if twin["rule"] == AHEAD:
        first, window = t, 1 + twin["window_hours"]
    elif twin["rule"] == BEHIND:
        first, step, window = t - per_hour, -per_hour, twin["window_hours"]
    total = count = 0.0
    for hours in range(math.ceil(window)):
        other = first + hours * step
        if 0 <= other < until:
            weight = min(window - hours, 1.0)
            total += weight * _soft(price[t] - price[other], twin["notice_per_mwh"])
            count += weight
    return twin["notice_per_mwh"] * total / count if count > 0 else 0.0


@register_jitable(error_model="numpy")
def _soft(value: float, scale: float) -> float:
    return value / math.sqrt(scale * scale + value * value)
