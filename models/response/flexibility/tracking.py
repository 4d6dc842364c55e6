"""Tohidi's two procedures on a fleet's learned models, during a delivery day.

The signals in force were planned on a better model than a linearised one, so the procedures work
on the gap that is left: they give a change of price. Nothing is kept between calls; each replays
the day's readings. An earlier change is part of what is now expected, and so is not made twice.
"""

import math

import numpy as np

from flexcast.models.arrays import Floats
from flexcast.models.response.flexibility.adaptive import AdaptiveLaw, LinearisedFunction
from flexcast.models.response.flexibility.function import (
    CAPACITY,
    DOWN_SHARE,
    EAGERNESS,
    MAX_KW,
    MIN_KW,
    PRICE_SCALE,
    UP_SHARE,
)

_RECOVERY_HOURS = 8.0
"""The time constant with which the adaptive law makes up for energy used above the purchase. A
choice."""

_SPREAD_PER_MWH = 20.0
"""The spread of coming prices that the price's effect is linearised for. A choice."""

_GAIN_LIMIT = 0.25
_LARGEST_CHANGE = 0.5
"""Choices: they keep the law within the range in which the function was linearised."""


def price_changes(
    rows: Floats,
    baseline_kwh: Floats,
    expected_kwh: Floats,
    reference_kwh: Floats,
    used_kwh: Floats,
    now: int,
    period_hours: float,
    adaptive: bool,
) -> Floats:
    """What to add to the prices per MWh of the periods from `now` on; 0 for the earlier ones.

    `rows` holds each asset's `FlexibilityFunction.to_row`, and the energies are assets by periods:
    the baseline, the use expected under the signals in force, the asset's part of the purchase,
    and the meter, which is NaN where it has not reported.
    """
    function = linearised(rows)
    span_kwh = (rows[:, MAX_KW] - rows[:, MIN_KW]) * period_hours
    baseline = np.clip((baseline_kwh.T - rows[:, MIN_KW] * period_hours) / span_kwh, 0.05, 0.95)
    wanted = (reference_kwh - baseline_kwh).T / span_kwh
    lacking = (reference_kwh - expected_kwh).T / span_kwh
    filling = period_hours / function.capacity_hours
    # Procedure 1 takes what the meter shows beyond the model to be in the store (remark 6).
    # Procedure 2 assumes nothing of the kind, and leaves it to the law.
    unexpected_kwh = np.nansum((used_kwh - expected_kwh)[:, : 0 if adaptive else now], axis=1)
    surprise = np.clip(unexpected_kwh / rows[:, CAPACITY], -0.5, 0.5)
    law, state, error = _first_law(function), np.zeros(len(rows)), np.zeros(len(rows))
    changes = np.zeros_like(wanted)
    for t in range(len(wanted)):
        if t < now:
            excess = np.nan_to_num(used_kwh[:, t] - reference_kwh[:, t]) / span_kwh
            law = law.adapted(state, wanted[t], error + excess * filling, period_hours)
        else:
            price = function.price_for(lacking[t], surprise, baseline[t], period_hours)
            if adaptive:
                price += law.price(state, wanted[t], error)
            changes[t] = np.clip(price, -_LARGEST_CHANGE, _LARGEST_CHANGE)
            moved = function.change(surprise, changes[t], baseline[t], period_hours)
            surprise, excess = surprise + moved * filling, moved - lacking[t]
        state, error = state + (wanted[t] + excess) * filling, error + excess * filling
    width_per_mwh = math.sqrt(2 * math.pi) * np.hypot(rows[:, PRICE_SCALE], _SPREAD_PER_MWH)
    return (changes * width_per_mwh).T


def linearised(rows: Floats) -> LinearisedFunction:
    """The functions about their state of rest and usual price, which both become 0.

    f and g fall by 2 over their range, so those are their slopes. l is replaced by its chord to a
    drive of ½, which is an ordinary one.
    """
    slope = np.full(len(rows), -2.0)
    return LinearisedFunction(
        capacity_hours=rows[:, CAPACITY] / (rows[:, MAX_KW] - rows[:, MIN_KW]),
        up_share=rows[:, UP_SHARE],
        down_share=rows[:, DOWN_SHARE],
        state_slope=slope,
        price_slope=slope,
        gain=2 * np.tanh(rows[:, EAGERNESS] / 4),
        bias=np.zeros(len(rows)),
    )


def _first_law(function: LinearisedFunction) -> AdaptiveLaw:
    """No correction yet, and rates that damp the error critically, at half load."""
    room = np.maximum((function.up_share + function.down_share) / 4, 0.02)
    authority = -room * function.gain * function.price_slope / function.capacity_hours
    limit = np.full((3, 1), _GAIN_LIMIT)
    return AdaptiveLaw(
        gains=np.zeros((3, len(room))),
        lowest=-limit,
        highest=limit,
        rates=1 / (4 * authority * _RECOVERY_HOURS**2),
        damping=1 / (authority * _RECOVERY_HOURS),
    )
