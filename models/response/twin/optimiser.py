"""The optimiser twin: a store planned over a rolling horizon, at costs that rise with power.

With u its use as a share of its power, d the share that demand takes, ū the mean of d, and x the
energy stored, it minimises over the horizon

    Σ  price_t · u_t + g_t · (threshold · |u_t − d_t| + softness / 2 · (u_t − ū)²) + holding · x_t
    subject to  0 ≤ u_t ≤ 1,   |x_t| ≤ capacity / 2,   x_end = end_share · capacity / 2.

Losses are paid for at the price, so g_t = 1 + growth · price_t. They also show on the meter, as
losses · u². Prices that are not yet published count as the mean of those that are.
"""

from itertools import product

import numpy as np
from numba import njit

from flexcast.models.arrays import Floats, Ints
from flexcast.models.response.protocol import (
    Situation,
    States,
    float_fields,
    new_state,
    with_values,
)
from flexcast.models.response.twin.demand import DEMAND, DEMAND_KNOBS, extra_demand
from flexcast.models.response.twin.design import (
    LEANINGS,
    Knob,
    Twin,
    leaned_prices,
    leaning_knobs,
    size_knob,
)
from flexcast.models.response.twin.sample import MeterSample
from flexcast.models.response.twin.store_plan import GRID, LONGEST_PLAN_HOURS, planned_kw

PLANS_PER_HORIZON = 5
"""A choice: a plan's first fifth hardly depends on where the plan ends."""
LEAST_GROWTH = 0.1
"""Of g. A choice: at prices so low that losses are free, something else still limits the plant."""


class OptimiserTwin(Twin):
    name, version = "optimiser", 1
    fields = float_fields(
        "power_kw",
        "capacity_hours",
        "usual_share",
        "softness_per_mwh",
        "threshold_per_mwh",
        "growth_per_price",
        "losses",
        "holding_per_mwh_hour",
        "horizon_hours",
        "end_share",
        "afternoon_per_mwh",
        *LEANINGS,
        *DEMAND,
    )
    """The capacity is in hours at full power. `afternoon_per_mwh` is a daily wave in the price, as
    a heat pump's efficiency makes."""
    proportional = True

    def change_kw(self, states: States, situation: Situation, periods: range) -> Floats:
        timeline, span = situation.timeline, slice(periods.start, periods.stop)
        afternoon = -(timeline.waves[1] + timeline.waves[2]) / np.sqrt(2)
        prices = leaned_prices(states, situation) + np.outer(states["afternoon_per_mwh"], afternoon)
        demand = np.clip(states["usual_share"][:, None] + extra_demand(states, situation), 0.0, 1.0)
        moves = _moves(states, prices, demand, timeline.until, timeline.per_hour, periods.stop)
        moves, losses = moves[:, span], states["losses"][:, None]
        lost = losses * moves * (moves + 2 * demand[:, span])
        change_kw: Floats = states["power_kw"][:, None] * (moves + lost) / (1 + losses)
        return change_kw

    def starts(self, sample: MeterSample) -> list[States]:
        """Small and large stores: abrupt, gradual, with a battery's wear, and leaky."""
        swing, range_kw = sample.swing_per_mwh, sample.most_kw - sample.least_kw + 1e-9
        share = (float(np.nanmean(sample.kw)) - sample.least_kw) / range_kw
        pump = new_state(
            self,
            power_kw=sample.reach_kw,
            usual_share=min(max(share, 0.1), 0.9),
            softness_per_mwh=2 * swing,
            growth_per_price=0.15 / swing,
            losses=0.2,
            horizon_hours=24.0,
            per_c=min(max(sample.kw_per_c(sample.kw) / range_kw, -0.1), 0.1),
            mean_c=sample.mean_c,
        )
        abrupt = with_values(pump, softness_per_mwh=0.3 * swing, losses=0.0)
        battery = with_values(abrupt, usual_share=0.5, threshold_per_mwh=0.4 * swing, per_c=0.0)
        leaky = with_values(pump, holding_per_mwh_hour=0.1 * swing, softness_per_mwh=3 * swing)
        return [
            with_values(guess, capacity_hours=hours)
            for guess, hours in product((pump, abrupt, battery, leaky), (1.2, 4))
        ]

    def variants(self, state: States) -> list[States]:
        """Other horizons, and a store that leaks and so is kept empty."""
        leak = float(state["softness_per_mwh"][0]) / 24
        return [
            *(with_values(state, horizon_hours=hours) for hours in (12, 24, 36)),
            *(with_values(state, holding_per_mwh_hour=rate * leak) for rate in (0.0, 0.5, 1.5)),
        ]

    def knobs(self, state: States, swing_per_mwh: float) -> list[Knob]:
        return [
            size_knob("capacity_hours", 0.1, 48.0),
            Knob("usual_share", 0.08, 0.02, 0.98),
            Knob("softness_per_mwh", 0.5, 0.01 * swing_per_mwh, 20 * swing_per_mwh, by_ratio=True),
            Knob("threshold_per_mwh", 0.08 * swing_per_mwh, least=0.0),
            Knob("growth_per_price", 0.12 / swing_per_mwh, 0.0, 1 / swing_per_mwh),
            Knob("losses", 0.15, 0.0, 1.0),
            Knob("holding_per_mwh_hour", 0.012 * swing_per_mwh, least=0.0),
            size_knob("horizon_hours", 4.0, LONGEST_PLAN_HOURS),
            Knob("end_share", 0.4, -1.0, 1.0, is_nicety=True),
            Knob("afternoon_per_mwh", 0.1 * swing_per_mwh, is_nicety=True),
            *leaning_knobs(0.5 * swing_per_mwh),
            *DEMAND_KNOBS,
        ]

    def describe(self, state: States) -> dict[str, float]:
        capacity_kwh = float(state["capacity_hours"][0] * state["power_kw"][0])
        return super().describe(state) | {"twin_capacity_kwh": capacity_kwh}


@njit(cache=True, error_model="numpy")
def _moves(
    states: States, prices: Floats, demand: Floats, until: Ints, per_hour: int, stop: int
) -> Floats:
    """u − d, from an x of zero."""
    moves = np.zeros((len(states), stop))
    plan = np.empty((2, LONGEST_PLAN_HOURS * per_hour + 1, GRID))
    contents, choices = plan[0], plan[1]
    for asset in range(len(states)):
        twin, content, first = states[asset], 0.0, 0
        periods = round(twin["horizon_hours"] * per_hour)
        kept_for = max(periods // PLANS_PER_HORIZON, 1)
        for t in range(stop):
            if t == 0 or until[t] != until[t - 1] or t - first == kept_for:
                first, known = t, prices[asset, t : until[t]]
                _plan(twin, known, demand[asset, t:], periods, per_hour, contents, choices)
            moves[asset, t] = planned_kw(contents, choices, t - first, content)
            content += moves[asset, t] / per_hour
    return moves


@njit(cache=True, error_model="numpy", fastmath={"nnan", "nsz"})
def _plan(
    twin: np.void,
    known: Floats,
    demand: Floats,
    periods: int,
    per_hour: int,
    contents: Floats,
    moves: Floats,
) -> None:
    hours, half, later = 1 / per_hour, twin["capacity_hours"] / 2, known[:periods].mean()
    holding, usual = twin["holding_per_mwh_hour"] * hours, twin["usual_share"]
    worths = np.empty(GRID)
    for level in range(GRID):
        t = level * periods // GRID
        worths[level] = (known[t] if t < len(known) else later) - holding * t
    # The levels lie where the prices do, so that an abrupt plant is told close prices apart.
    _sort(worths)
    margin = 0.6 * twin["softness_per_mwh"] + twin["threshold_per_mwh"]
    for level in range(GRID):
        worths[level] += margin * (2 * level / (GRID - 1) - 1)
        contents[periods, level] = twin["end_share"] * half
    worths[0], worths[-1] = worths[0] - 4 * margin, worths[-1] + 4 * margin
    dead = twin["threshold_per_mwh"] / twin["softness_per_mwh"]
    for t in range(periods - 1, -1, -1):
        price, taken = known[t] if t < len(known) else later, demand[min(t, len(demand) - 1)]
        growth = max(1 + twin["growth_per_price"] * price, LEAST_GROWTH)
        slope = 1 / (twin["softness_per_mwh"] * growth)
        offset = usual - taken - (price - holding * t) * slope
        after, here, move = contents[t + 1], contents[t], moves[t]
        for level in range(GRID):
            wanted = offset + worths[level] * slope
            move[level] = min(max(wanted - min(max(wanted, -dead), dead), -taken), 1 - taken)
            here[level] = min(max(after[level], -half), half) - move[level] * hours


@njit(cache=True, inline="always")
def _sort(values: Floats) -> None:
    """By insertion, which for so few is quicker than `np.sort`."""
    for done in range(1, len(values)):
        value, place = values[done], done
        while place > 0 and values[place - 1] > value:
            values[place] = values[place - 1]
            place -= 1
        values[place] = value
