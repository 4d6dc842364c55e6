"""A virtual battery from observed requests: Scharnhorst and others, equations 7 and 8."""

import math

import numpy as np
from numba import njit

from flexcast.models.arrays import Bools, Floats
from flexcast.models.envelopes.battery import VirtualBattery

FEWEST_SAMPLES = 4
"""Each way. With fewer, the worst one says too little about the next."""
FEWEST_RECOVERY_HOURS = 12
"""A choice: fewer are too few to fit a recovery to."""
QUIET_SHARE = 0.25
"""A response under this share of its RMS is no request."""
AWAY = 0.05
"""δ: nearer its nominal value than this, the state is not recovering."""


def identify(
    request_kw: Floats, response_kw: Floats, at_rest: Bools, state: Floats, least_gain: float = 0.0
) -> VirtualBattery | None:
    """From hourly series; None if too few requests were followed.

    `request_kw` is the measured use above what keeps the state steady, so that f drops out, and
    `response_kw` is the change that was asked for. States are those at each hour's end.
    """
    quiet_kw = QUIET_SHARE * math.sqrt(response_kw @ response_kw / len(response_kw))
    charge, discharge = (
        np.maximum(_gain_samples(sign, request_kw, response_kw, quiet_kw, state), least_gain)
        for sign in (1, -1)
    )
    if min(len(charge), len(discharge)) < FEWEST_SAMPLES:
        return None
    return VirtualBattery(charge, discharge, _recovery(state, at_rest))


@njit(cache=True)
def _gain_samples(
    sign: int, request_kw: Floats, response_kw: Floats, quiet_kw: float, state: Floats
) -> Floats:
    """The state's move over the energy, for each unbroken run of hours with a request (eq. 7).

    Only the larger half of the runs count: in a small one, the baseline's error is most of it.
    """
    energy_kwh, change = np.zeros(len(state)), np.zeros(len(state))
    runs, followed = 0, False
    for hour in range(1, len(state)):
        moved, went_on = sign * (state[hour] - state[hour - 1]), followed
        is_asked = sign * response_kw[hour] > quiet_kw and 0 < state[hour] < 1
        followed = is_asked and sign * request_kw[hour] > 0 and moved == moved
        if followed:
            runs += not went_on
            energy_kwh[runs - 1] += sign * request_kw[hour]
            change[runs - 1] += moved
    least_kwh = np.sort(energy_kwh[:runs])[runs // 2] if runs else 0.0
    counted = [run for run in range(runs) if energy_kwh[run] >= least_kwh and change[run] > 0]
    return np.array([change[run] / energy_kwh[run] for run in counted])


def _recovery(state: Floats, at_rest: Bools) -> float:
    """Equation 8, as one least-squares fit over all single hours of recovery."""
    if np.count_nonzero(at_rest) < FEWEST_RECOVERY_HOURS:
        return np.nan
    offset = state - np.nanmean(state)
    before, after = offset[:-1], offset[1:]
    recovering = at_rest[1:] & (np.abs(before) > AWAY) & ~np.isnan(after)
    if recovering.sum() < FEWEST_RECOVERY_HOURS:
        return np.nan
    before, after = before[recovering], after[recovering]
    return float(np.clip(1 - (before @ after) / (before @ before), 0, 1))
