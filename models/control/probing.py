"""Signals that find out how an asset answers prices."""

import zlib

import numpy as np

from flexcast.models.arrays import Floats
from flexcast.models.control.shaping import SMOOTHING_HOURS, smooth
from flexcast.models.fleet.day import Fleet
from flexcast.models.market.scenarios import RecentPrices

RANDOM_HOURS = 1.5
RANDOM_SHARE = 0.5
LEVEL_SHARE = 0.35
"""Days differ in level too, or shedding could not be told from shifting."""
SPREADS = 1.5
"""The probe's RMS swing in units of the recent spread: about that of the signals to follow."""
LEAST_SWING_PER_MWH = 20.0


def probing_swings(fleet: Fleet, spot_per_mwh: Floats, recent: RecentPrices) -> Floats:
    """(A, T): the day's spot shape, moved to a random hour and level, with smooth noise.

    A shape that came at the same hour every day could not be told from the baseline. Each asset's
    draw depends only on its id and the day, so it is repeatable, and the answers of many new
    assets cancel out.
    """
    periods, hours = len(fleet.periods), fleet.calendar.period_hours
    shape = _standardised(smooth(spot_per_mwh, SMOOTHING_HOURS / hours))
    moved, noise = np.empty((2, len(fleet.asset_ids), periods))
    level = np.empty((len(fleet.asset_ids), 1))
    for row, asset_id in enumerate(fleet.asset_ids):
        name = zlib.crc32(asset_id.encode(errors="replace"))
        random = np.random.default_rng([name, fleet.day.toordinal()])
        moved[row] = np.roll(shape, random.integers(periods))
        noise[row] = random.standard_normal(periods)
        level[row] = random.uniform(-1, 1) * 3**0.5
    noise = _standardised(smooth(noise, RANDOM_HOURS / hours))
    size = max(SPREADS * recent.spread_per_mwh, LEAST_SWING_PER_MWH)
    return size * (_standardised(moved + RANDOM_SHARE * noise) + LEVEL_SHARE * level)


def _standardised(series: Floats) -> Floats:
    centred = series - series.mean(axis=-1, keepdims=True)
    return centred / (centred.std(axis=-1, keepdims=True) + 1e-6)
