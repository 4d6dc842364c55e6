"""Signals that find out how an asset answers prices."""

import zlib

import numpy as np

from flexcast.models.arrays import Floats
from flexcast.models.control.policy import SignalPolicy
from flexcast.models.control.shaping import smooth
from flexcast.models.market.fleet import Fleet

RANDOM_HOURS = 1.5
RANDOM_SHARE = 0.5
PROBE_OF_RANGE = 1 / 20
"""The probe's RMS swing, as a share of the range between the policy's price bounds."""


def probing_swings(fleet: Fleet, spot_swing_per_mwh: Floats, policy: SignalPolicy) -> Floats:
    """(A, T): the day's spot shape, moved to a random hour and mixed with smooth noise.

    A shape that came at the same hour every day could not be told from the baseline. Each asset's
    draw depends only on its id and the day, so it is repeatable, and the answers of many new
    assets cancel out.
    """
    periods = len(fleet.periods)
    shape = _standardised(spot_swing_per_mwh)
    moved, noise = np.empty((2, len(fleet.asset_ids), periods))
    for row, asset_id in enumerate(fleet.asset_ids):
        name = zlib.crc32(asset_id.encode(errors="replace"))
        random = np.random.default_rng([name, fleet.day.toordinal()])
        moved[row] = np.roll(shape, random.integers(periods))
        noise[row] = random.standard_normal(periods)
    noise = _standardised(smooth(noise, RANDOM_HOURS / fleet.calendar.period_hours))
    size = PROBE_OF_RANGE * (policy.max_price_per_mwh - policy.min_price_per_mwh)
    return size * _standardised(moved + RANDOM_SHARE * noise)


def _standardised(series: Floats) -> Floats:
    centred = series - series.mean(axis=-1, keepdims=True)
    return centred / (centred.std(axis=-1, keepdims=True) + 1e-6)
