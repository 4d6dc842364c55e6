"""The cheapest-periods twin: plant that must run for some hours before a daily deadline.

It plans when its window opens, and again when prices are published; those not yet known count as
the mean of the rest. Either it takes single periods, filling the cheapest first, or it runs in
blocks of a least length, which dynamic programming places.
"""

import math
from itertools import product

import numpy as np
from numba import njit

from flexcast.models.arrays import Bools, Floats, Ints
from flexcast.models.response.protocol import (
    Situation,
    States,
    float_fields,
    new_state,
    with_values,
)
from flexcast.models.response.timeline import QUARTERS_A_DAY
from flexcast.models.response.twin.design import (
    LEANINGS,
    Knob,
    Twin,
    leaned_prices,
    leaning_knobs,
    size_knob,
    warmer_c,
)
from flexcast.models.response.twin.sample import MeterSample

WINDOWS = ((0, 24), (6, 24), (12, 24), (18, 24), (6, 16), (7, 10), (16, 14), (18, 13), (22, 9))
"""Where a search may start: the hour of opening, and the hours to the deadline. A choice: the
day from each of its quarters, two shifts, one shift, and nights."""
BISECTIONS = 16
"""They find the price up to which it runs to a cent in a range of 650."""


class CheapestPeriodsTwin(Twin):
    name, version = "cheapest periods", 1
    fields = float_fields(
        "power_kw",
        "opens_hour",
        "window_hours",
        "arrival_hours",
        "run_hours",
        "run_spread",
        "day_off_share",
        "run_share_per_c",
        "mean_c",
        "least_run_hours",
        "softness_per_mwh",
        *LEANINGS,
    )
    """Its power builds up over `arrival_hours`, as vehicles come. The day's work varies by the
    share `run_spread`. The softness is the price difference that takes it from off to full."""
    proportional = True

    def change_kw(self, states: States, situation: Situation, periods: range) -> Floats:
        timeline = situation.timeline
        need = np.maximum(1 + states["run_share_per_c"][:, None] * warmer_c(states, situation), 0.0)
        clock = (timeline.tariff_cell % QUARTERS_A_DAY / 4, timeline.day_off, timeline.until)
        shares = _change(states, leaned_prices(states, situation), need, clock, timeline.per_hour)
        change_kw: Floats = states["power_kw"][:, None] * shares[:, periods.start : periods.stop]
        return change_kw

    def starts(self, sample: MeterSample) -> list[States]:
        return [
            new_state(
                self,
                power_kw=sample.reach_kw,
                opens_hour=opens,
                window_hours=hours,
                run_hours=share * hours,
                run_spread=0.15,
                day_off_share=1.0,
                mean_c=sample.mean_c,
                least_run_hours=least if least < math.inf else round(share * hours),
                softness_per_mwh=0.02 * sample.swing_per_mwh,
            )
            for (opens, hours), (share, least) in product(
                WINDOWS,
                ((0.15, 0), (0.4, 0), (0.8, 0), (0.35, 3), (0.25, math.inf), (0.45, math.inf)),
            )
        ]

    def variants(self, state: States) -> list[States]:
        run_hours = float(state["run_hours"][0])
        return [
            *(
                with_values(
                    state, least_run_hours=least, run_hours=share * run_hours, arrival_hours=0
                )
                for least, share in product((0, 2, 3, 4, run_hours), (0.7, 1.0, 1.4))
            ),
            *(with_values(state, day_off_share=share) for share in (0.0, 1.0)),
            *(with_values(state, opens_hour=at, window_hours=hours) for at, hours in WINDOWS),
        ]

    def knobs(self, state: States, swing_per_mwh: float) -> list[Knob]:
        return [
            Knob("opens_hour", 1.0),
            Knob("window_hours", 1.0, 2.0, 24.0),
            Knob("arrival_hours", 1.5, 0.0, 8.0, is_nicety=True),
            Knob("run_hours", 0.15, 0.25, 23.0, by_ratio=True),
            size_knob("run_spread", 0.02, 0.9),
            Knob("day_off_share", 0.35, 0.0, 2.0),
            Knob("run_share_per_c", 0.015, -0.15, 0.15, is_nicety=True),
            Knob("least_run_hours", 1.5, 0.0, 16.0),
            Knob("softness_per_mwh", 1.0, 2e-3 * swing_per_mwh, 5 * swing_per_mwh, by_ratio=True),
            *leaning_knobs(swing_per_mwh),
        ]


@njit(cache=True, error_model="numpy")
def _change(
    states: States, prices: Floats, need: Floats, clock: tuple[Floats, Bools, Ints], per_hour: int
) -> Floats:
    """As a share of its power, above the same work spread evenly over the window."""
    hour, day_off, until = clock
    change, present = np.zeros(prices.shape), np.empty(len(hour))
    for asset in range(len(states)):
        twin, first = states[asset], 0
        opens = round(twin["opens_hour"] * per_hour) / per_hour % 24
        for t in range(len(hour)):
            since = hour[t] - opens + (24 if hour[t] < opens else 0)
            arrived = (since + 1 / per_hour) / max(twin["arrival_hours"], 1 / per_hour)
            present[t] = max(min(arrived, (twin["window_hours"] - since) * per_hour, 1.0), 0.0)
            following = hour[t + 1] if t + 1 < len(hour) else opens
            # Half a day, so that the hour which repeats in autumn opens no window.
            if following - opens + (24 if following < opens else 0) > since - 12 and t + 1 < len(
                hour
            ):
                continue
            stop = t + 1
            while stop > first and present[stop - 1] == 0:
                stop -= 1
            if stop > first:
                hours = twin["run_hours"] * need[asset, first]
                hours *= twin["day_off_share"] if day_off[first] else 1.0
                # A window that the timeline cuts short has its share of the work.
                hours *= min((stop - first + per_hour) / per_hour / twin["window_hours"], 1.0)
                window, seen = slice(first, stop), until[first:stop] - first
                room, out = present[window], change[asset, window]
                _work(twin, hours, prices[asset, window], room, seen, per_hour, out)
            first = t + 1
    return change


@njit(cache=True, error_model="numpy")
def _work(
    twin: np.void,
    hours: float,
    price: Floats,
    present: Floats,
    until: Ints,
    per_hour: int,
    change: Floats,
) -> None:
    """One window: the mean of a light, a usual and a heavy day's work."""
    block, room = round(twin["least_run_hours"] * per_hour), present.sum()
    plan, planning = np.zeros(len(price)), price.copy()
    for side in range(-1, 2):
        periods = min(hours * per_hour * (1 + side * twin["run_spread"]), room)
        if periods <= 0:
            continue
        if block > 1:
            periods = max(round(periods / block), 1) * block
        done = 0.0
        for t in range(len(price)):
            if t == 0 or (until[t] != until[t - 1] and until[t - 1] < len(price)):
                known = min(until[t], len(price))
                mean = price[t:known].mean()
                for later in range(t, len(price)):
                    planning[later] = price[later] if later < known else mean
                if block > 1:
                    free = t + round(-done % block)
                    _place(planning[free:], int((periods - done) // block), block, plan[free:])
                else:
                    softness = twin["softness_per_mwh"]
                    _fill(planning[t:], present[t:], periods - done, softness, plan[t:])
            done += plan[t]
            change[t] += (plan[t] - present[t] * periods / room) / 3


@njit(cache=True, error_model="numpy", fastmath={"nnan", "nsz", "reassoc"})
def _fill(price: Floats, present: Floats, periods: float, softness: float, plan: Floats) -> None:
    """Run wherever the price is below the level at which the work just gets done."""
    low, high, sharpness = price.min(), price.max() + softness, 1 / softness
    for _ in range(BISECTIONS):
        level, total = (low + high) / 2, 0.0
        for t in range(len(price)):
            plan[t] = min(max((level - price[t]) * sharpness, 0.0), 1.0) * present[t]
            total += plan[t]
        low, high = (level, high) if total < periods else (low, level)


@njit(cache=True, error_model="numpy")
def _place(price: Floats, blocks: int, length: int, plan: Floats) -> None:
    """Run in the cheapest blocks that do not overlap; of equal ones, in the earliest."""
    periods = len(price)
    blocks = max(min(blocks, periods // length), 0)
    least = np.full((periods + 1, blocks + 1), np.inf)  # From a period on, with so many to place.
    for t in range(periods, -1, -1):
        least[t, 0] = 0.0
        if t + length <= periods:
            cost = price[t : t + length].sum()
            for left in range(1, blocks + 1):
                least[t, left] = min(least[t + 1, left], cost + least[t + length, left - 1])
    ends = 0
    for t in range(periods):
        if blocks and t >= ends and t + length <= periods:
            cost = price[t : t + length].sum() + least[t + length, blocks - 1]
            if cost <= least[t + 1, blocks] + 1e-9:
                blocks, ends = blocks - 1, t + length
        plan[t] = t < ends
