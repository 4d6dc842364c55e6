"""A virtual battery from observed requests: Scharnhorst and others, equations 7 and 8."""

import numpy as np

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
    quiet_kw = QUIET_SHARE * np.sqrt(np.mean(response_kw**2))
    within_limits = (state > 0) & (state < 1)
    charge, discharge = (
        _gain_samples(
            sign * request_kw[1:],
            sign * np.diff(state),
            ((sign * response_kw > quiet_kw) & within_limits)[1:],
        ).clip(min=least_gain)
        for sign in (1, -1)
    )
    if min(len(charge), len(discharge)) < FEWEST_SAMPLES:
        return None
    return VirtualBattery(charge, discharge, _recovery(state - np.nanmean(state), at_rest))


def _gain_samples(request_kw: Floats, moved: Floats, asked: Bools) -> Floats:
    """The state's move over the energy, for each unbroken run of hours with a request (eq. 7).

    Only the larger half of the runs count: in a small one, the baseline's error is most of it.
    """
    followed = asked & (request_kw > 0) & ~np.isnan(moved)
    run = np.cumsum(followed & ~np.append(False, followed[:-1]))[followed] - 1
    energy_kwh, change = np.bincount(run, request_kw[followed]), np.bincount(run, moved[followed])
    if not len(run):
        return np.empty(0)
    counted = (energy_kwh >= np.median(energy_kwh)) & (change > 0)
    return change[counted] / energy_kwh[counted]


def _recovery(offset: Floats, at_rest: Bools) -> float:
    """Equation 8, as one least-squares fit over all single hours of recovery."""
    before, after = offset[:-1], offset[1:]
    recovering = at_rest[1:] & (np.abs(before) > AWAY) & ~np.isnan(after)
    if recovering.sum() < FEWEST_RECOVERY_HOURS:
        return np.nan
    before, after = before[recovering], after[recovering]
    return float(np.clip(1 - (before @ after) / (before @ before), 0, 1))
