"""One period of equations 1 to 3, without their noise.

A small store under a long period is stiff: an explicit step overshoots and rings. So δ is
interpolated linearly between fixed levels of charge, and that equation is solved exactly, cell by
cell. The state then stays in [0, 1] and never passes its equilibrium, four quarters give what one
hour gives, and the work is bounded by the number of cells, whatever the capacity.
"""

import math
from typing import NamedTuple

from numba import njit

from flexcast.models.arrays import Floats
from flexcast.models.response.flexibility.function import (
    CAPACITY,
    DOWN_SHARE,
    EAGERNESS,
    MAX_KW,
    MIN_KW,
    UP_SHARE,
)
from flexcast.models.response.flexibility.shapes import price_effect, state_effect

CELLS = 16
"""The straight pieces that stand in for f. A choice, between time and smoothness."""


class ChargeStep(NamedTuple):
    """The state of charge at a period's end, and its derivatives."""

    state: float
    by_state: float
    by_effect: float
    """By g(u)."""
    by_log_eagerness: float
    by_share: float
    """By Δ⁺ if `rising`, else by Δ⁻."""
    rising: bool


@njit(cache=True)
def advance(
    row: Floats, start: float, effect: float, baseline_kw: float, hours: float
) -> ChargeStep:
    """Hold the price's effect g(u) and the baseline for `hours`."""
    state, gain = start, 0.5 * row[EAGERNESS]
    cell = min(int(state * CELLS), CELLS - 1)
    drive_low = gain * (state_effect(row, cell / CELLS) + effect)
    drive_high = gain * (state_effect(row, (cell + 1) / CELLS) + effect)
    low, high = _tanh(drive_low), _tanh(drive_high)
    wish = low + (high - low) * (state * CELLS - cell)
    rising = wish > 0.0
    room_kw = max(row[MAX_KW] - baseline_kw if rising else baseline_kw - row[MIN_KW], 0.0)
    full_travel = room_kw * hours / row[CAPACITY]
    # Time is measured by how far the state would go at δ = 1.
    left = full_travel * row[UP_SHARE if rising else DOWN_SHARE]
    by_state, by_effect, by_eagerness = 1.0, 0.0, 0.0
    while True:
        slope = min((high - low) * CELLS, -1e-9)
        edge = cell + 1 if rising else cell
        at_edge = high if rising else low
        spent, shrink = left, math.expm1(slope * left)
        to_edge = edge / CELLS - state
        leaves = 0 < edge < CELLS and at_edge * wish > 0.0
        leaves = leaves and abs(wish * shrink / slope) > abs(to_edge)
        if leaves:
            shrink = max(slope * to_edge / wish, -1.0 + 1e-15)
            spent = math.log1p(shrink) / slope
        reach = shrink / slope
        within = (state + wish * _mean_reach(slope, spent, shrink)) * CELLS - cell
        soft_low, soft_high = (1.0 - low * low) * (1.0 - within), (1.0 - high * high) * within
        by_state *= 1.0 + shrink
        by_effect += shrink * by_effect + reach * gain * (soft_low + soft_high)
        by_eagerness += shrink * by_eagerness
        by_eagerness += reach * (soft_low * drive_low + soft_high * drive_high)
        if not leaves:
            end = min(max(state + wish * reach, 0.0), 1.0)
            by_share = full_travel * wish * (1.0 + shrink)
            return ChargeStep(end, by_state, by_effect, by_eagerness, by_share, rising)
        state, wish, left = edge / CELLS, at_edge, max(left - spent, 0.0)
        cell += 1 if rising else -1
        drive = gain * (state_effect(row, (cell + 1 if rising else cell) / CELLS) + effect)
        if rising:
            drive_low, low, drive_high, high = drive_high, high, drive, _tanh(drive)
        else:
            drive_high, high, drive_low, low = drive_low, low, drive, _tanh(drive)


@njit(cache=True)
def resting_state(row: Floats) -> float:
    """The state of charge that the usual price leads to, where δ = 0."""
    gain, effect = 0.5 * row[EAGERNESS], price_effect(row, 0.5)[0]
    low = _tanh(gain * (1.0 + effect))
    for cell in range(CELLS):
        high = _tanh(gain * (state_effect(row, (cell + 1) / CELLS) + effect))
        if high < 0.0:
            return (cell + low / (low - high)) / CELLS
        low = high
    return 1.0


@njit(cache=True)
def _mean_reach(slope: float, spent: float, shrink: float) -> float:
    """Where, per unit of the first δ, a push acts on average, weighted by what is left of it."""
    if slope * spent > -1e-5:
        return 0.5 * spent
    return (spent * slope * (1.0 + shrink) / shrink - 1.0) / slope


@njit(cache=True)
def _tanh(drive: float) -> float:
    """The paper's scaled logistic l, which is also quicker than the library's tanh."""
    return 2.0 / (1.0 + math.exp(-2.0 * drive)) - 1.0
