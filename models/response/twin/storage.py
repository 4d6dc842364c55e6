"""The storage twin: a store that is planned anew whenever prices are published.

With v the use above the baseline, and x the energy that this has put in the store, it minimises

    Σ  price_t · v_t + threshold · |v_t| + softness / (2 · power) · v_t²
    subject to  −down_t ≤ v_t ≤ up_t,   |x_t + tide_t| ≤ present_t · capacity / 2,   x_end = 0.

The end is the last known price. A store that is absent for some hours, as vehicles are, carries
nothing across them. The tide is the daily rise and fall that the store has under a flat price.
"""

from itertools import product

import numpy as np
from numba import njit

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
from flexcast.models.response.twin.store_plan import GRID, LONGEST_PLAN_HOURS, planned_kw

FULLY_PRESENT = 0.4
"""An hour whose range of use is this share of the widest has the whole store. A choice."""
_ANGLES = np.arange(24) * np.pi / 12


class StorageTwin(TwinWithRoom):
    name, version = "storage", 1
    fields = float_fields(
        "capacity_kwh",
        "softness_per_mwh",
        "threshold_per_mwh",
        "tide_sine",
        "tide_cosine",
        *LEANINGS,
        *ROOM_NUMBERS,
        **ROOM_TABLES,
    )

    def change_kw(self, states: States, situation: Situation, periods: range) -> Floats:
        timeline = situation.timeline
        range_kw = np.maximum(states["ceiling_kw"] - states["floor_kw"], 0.0)
        widest_kw = range_kw.max(axis=1, keepdims=True) + 1e-9
        present = np.minimum(range_kw / (FULLY_PRESENT * widest_kw), 1.0)
        half_kwh = present * states["capacity_kwh"][:, None] / 2
        tide = np.outer(states["tide_sine"], np.sin(_ANGLES))
        tide += np.outer(states["tide_cosine"], np.cos(_ANGLES))
        limits_kwh = -half_kwh * (1 + tide), half_kwh * (1 - tide)
        room = (*room_kw(states, situation), *limits_kwh)
        prices, clock = leaned_prices(states, situation), (timeline.hour % 24, timeline.until)
        change_kw = _change(states, prices, room, clock, timeline.per_hour, periods.stop)
        return change_kw[:, periods.start :]

    def starts(self, sample: MeterSample) -> list[States]:
        """Stores that have their whole range at any time, and those held to each hour's own."""
        reach_kw = sample.reach_kw
        always = self.first_guess(
            sample,
            softness_per_mwh=0.8 * sample.swing_per_mwh,
            threshold_per_mwh=0.12 * sample.swing_per_mwh,
        )
        floor_kw, ceiling_kw = sample.hourly_range_kw
        hourly = with_values(always, floor_kw=floor_kw, ceiling_kw=ceiling_kw)
        return [
            with_values(guess, power_kw=power * reach_kw, capacity_kwh=hours * reach_kw)
            for guess, power, hours in product((always, hourly), (0.3, 0.6), (0.8, 2.0))
        ]

    def knobs(self, state: States, swing_per_mwh: float) -> list[Knob]:
        return [
            size_knob("capacity_kwh"),
            size_knob("power_kw"),
            size_knob("softness_per_mwh", 0.01 * swing_per_mwh),
            Knob("threshold_per_mwh", 0.1 * swing_per_mwh, least=0.0),
            Knob("tide_sine", 0.15, -0.95, 0.95),
            Knob("tide_cosine", 0.15, -0.95, 0.95),
            *leaning_knobs(swing_per_mwh),
        ]


@njit(cache=True, error_model="numpy", fastmath={"nnan", "nsz"})
def _change(
    states: States,
    prices: Floats,
    room: tuple[Floats, Floats, Floats, Floats],
    clock: tuple[Ints, Ints],
    per_hour: int,
    stop: int,
) -> Floats:
    """`room` has down and up in kW by period, then the least and most x in kWh by hour."""
    hour, until = clock
    change_kw = np.zeros((len(states), stop))
    plan = np.empty((2, LONGEST_PLAN_HOURS * per_hour + 1, GRID))
    contents, moves, hours = plan[0], plan[1], 1 / per_hour
    for asset in range(len(states)):
        twin, price, content_kwh = states[asset], prices[asset], 0.0
        first, is_flat = 0, False
        softness, threshold = twin["softness_per_mwh"], twin["threshold_per_mwh"]
        kw_per_price, margin = twin["power_kw"] / softness, softness / 2 + threshold
        for now in range(stop):
            if now == 0 or until[now] != until[now - 1]:
                first, end = now, until[now]
                is_flat = not price[first:end].any()
                lowest = price[first:end].min() - margin
                spacing = (price[first:end].max() + margin - lowest) / (GRID - 1)
                for level in range(GRID):
                    contents[end - first, level] = 0.0
                for t in range(end - 1, first - 1, -1):
                    least_gain, down, up = lowest - price[t], -room[0][asset, t], room[1][asset, t]
                    empty_kwh, full_kwh = room[2][asset, hour[t]], room[3][asset, hour[t]]
                    later, here, move = (
                        contents[t - first + 1],
                        contents[t - first],
                        moves[t - first],
                    )
                    for level in range(GRID):
                        gain = least_gain + spacing * level
                        gain -= min(max(gain, -threshold), threshold)
                        move[level] = min(max(gain * kw_per_price, down), up)
                        kept_kwh = min(max(later[level], empty_kwh), full_kwh)
                        here[level] = kept_kwh - move[level] * hours
            if content_kwh == 0 and is_flat:
                continue  # At rest, where every λ would tie.
            change_kw[asset, now] = planned_kw(contents, moves, now - first, content_kwh)
            content_kwh += change_kw[asset, now] * hours
    return change_kw
