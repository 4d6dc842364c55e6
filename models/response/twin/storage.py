"""The storage twin: a store that is planned anew whenever prices are published.

With v the use above the baseline, and x the energy that this has put in the store, it minimises

    Σ  price_t · v_t + threshold · |v_t| + softness / (2 · power) · v_t²
    subject to  −down_t ≤ v_t ≤ up_t,   |x_t + tide_t| ≤ present_t · capacity / 2,   x_end = 0.

The end is the last known price. A store that is absent for some hours, as vehicles are, carries
nothing across them. The tide is the daily rise and fall that the store has under a flat price.

Given the worth λ of stored energy, the best v_t is explicit. A backward pass finds, for a grid of
λ, the content at which energy is worth that much; a forward pass reads λ off at the real content.
"""

import math

import numpy as np
from numba.extending import register_jitable

from flexcast.models.arrays import Floats, Ints
from flexcast.models.response.twin.design import (
    POWER_KW,
    SOFTNESS_PER_MWH,
    THRESHOLD_PER_MWH,
)

GRID = 32
LONGEST_PLAN_HOURS = 37


@register_jitable(error_model="numpy")
def run_storage(
    row: Floats, price: Floats, until: Ints, room: Floats, per_hour: int, change_kw: Floats
) -> None:
    """Fill in `change_kw`. `room` has down and up in kW, then the least and most x in kWh."""
    plan = np.empty((2, LONGEST_PLAN_HOURS * per_hour + 1, GRID))
    contents, moves = plan[0], plan[1]
    content_kwh, first = 0.0, 0
    for t in range(len(change_kw)):
        if t == 0 or until[t] != until[t - 1]:
            first = t
            _plan(row, price, room, first, until[t], per_hour, contents, moves)
        step, above = t - first, 1
        while above < GRID - 1 and contents[step, above] > content_kwh:
            above += 1
        fall = contents[step, above - 1] - contents[step, above]
        share = (contents[step, above - 1] - content_kwh) / fall if fall > 0 else 0.0
        share = min(max(share, 0.0), 1.0)
        change_kw[t] = (1 - share) * moves[step, above - 1] + share * moves[step, above]
        content_kwh += change_kw[t] / per_hour


@register_jitable(error_model="numpy", fastmath={"nnan", "nsz"})
def _plan(
    row: Floats,
    price: Floats,
    room: Floats,
    first: int,
    stop: int,
    per_hour: int,
    contents: Floats,
    moves: Floats,
) -> None:
    """For each period and λ, the best move, and the content before it that makes λ right."""
    softness, threshold = row[SOFTNESS_PER_MWH], row[THRESHOLD_PER_MWH]
    kw_per_price, hours = row[POWER_KW] / softness, 1 / per_hour
    lowest, highest = math.inf, -math.inf
    for t in range(first, stop):
        lowest, highest = min(lowest, price[t]), max(highest, price[t])
    margin = softness / 2 + threshold
    lowest, spacing = lowest - margin, (highest - lowest + 2 * margin) / (GRID - 1)
    for level in range(GRID):
        contents[stop - first, level] = 0.0
    for t in range(stop - 1, first - 1, -1):
        later, now, move = contents[t - first + 1], contents[t - first], moves[t - first]
        least_gain, down, up = lowest - price[t], -room[0, t], room[1, t]
        empty_kwh, full_kwh = room[2, t], room[3, t]
        for level in range(GRID):
            gain = least_gain + spacing * level
            gain -= min(max(gain, -threshold), threshold)
            move[level] = min(max(gain * kw_per_price, down), up)
            now[level] = min(max(later[level], empty_kwh), full_kwh) - move[level] * hours
