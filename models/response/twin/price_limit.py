"""The price-limit twin: plant that runs below a fixed price, such as a boiler that can burn gas.

It starts when its shortest run would be below the limit on average. After that run it stops at
the first price above the limit. What it takes while it runs follows the clock and the weather.
"""

from itertools import product

import numpy as np
from numba import njit

from flexcast.models.arrays import Floats, Ints
from flexcast.models.response.protocol import Situation, States, float_fields, new_state
from flexcast.models.response.twin.demand import DEMAND, DEMAND_KNOBS, extra_demand
from flexcast.models.response.twin.design import LEANINGS, Knob, Twin, leaned_prices, leaning_knobs
from flexcast.models.response.twin.sample import MeterSample

LONGEST_RUN_HOURS = 8.0
"""A choice: a shift."""


class PriceLimitTwin(Twin):
    name, version = "price limit", 1
    fields = float_fields(
        "power_kw", "threshold_per_mwh", "softness_per_mwh", "least_run_hours", *LEANINGS, *DEMAND
    )
    """The threshold is the limit itself. It is known to within the softness."""
    proportional = True

    def change_kw(self, states: States, situation: Situation, periods: range) -> Floats:
        timeline, span = situation.timeline, slice(periods.start, periods.stop)
        limits = states["threshold_per_mwh"] - np.nan_to_num(situation.usual_per_mwh[:, 0])
        above = leaned_prices(states, situation) - limits[:, None]
        running = _running(states, above, timeline.until, timeline.per_hour, periods.stop)
        demand = np.maximum(1 + extra_demand(states, situation)[:, span], 0.0)
        change_kw: Floats = states["power_kw"][:, None] * demand * running[:, span]
        return change_kw

    def starts(self, sample: MeterSample) -> list[States]:
        prices = sample.situation.prices[0] + sample.situation.usual_per_mwh[0]
        limits = np.quantile(prices, [0.02, *np.linspace(0.06, 0.94, 12), 0.98])
        return [
            new_state(
                self,
                power_kw=sample.reach_kw,
                threshold_per_mwh=limit,
                softness_per_mwh=0.05 * sample.swing_per_mwh,
                least_run_hours=hours,
                mean_c=sample.mean_c,
            )
            for limit, hours in product(limits, (0.0, 3.0))
        ]

    def knobs(self, state: States, swing_per_mwh: float) -> list[Knob]:
        return [
            Knob("threshold_per_mwh", 0.08 * swing_per_mwh),
            Knob("softness_per_mwh", 0.7, 5e-3 * swing_per_mwh, swing_per_mwh, by_ratio=True),
            Knob("least_run_hours", 1.5, 0.0, LONGEST_RUN_HOURS),
            *leaning_knobs(swing_per_mwh),
            *DEMAND_KNOBS,
        ]


@njit(cache=True, error_model="numpy")
def _running(states: States, above: Floats, until: Ints, per_hour: int, stop: int) -> Floats:
    """The share of three plants that run, whose limits lie a softness apart."""
    running = np.zeros((len(states), stop))
    for asset in range(len(states)):
        price, run = above[asset], max(round(states[asset]["least_run_hours"] * per_hour), 1)
        for side in range(-1, 2):
            limit, periods_on = side * states[asset]["softness_per_mwh"], 0
            for t in range(stop):
                runs = 0 < periods_on < run or price[t] < limit
                if runs and periods_on == 0:
                    runs = price[t : min(t + run, until[t])].mean() < limit
                periods_on = periods_on + 1 if runs else 0
                running[asset, t] += runs / 3
    return running
