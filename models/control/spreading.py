"""Small fixed offsets that keep a crowd of controllers from all jumping at the same moment.

Controllers that rank prices switch together on a difference of a cent. With offsets of their own,
only some do, so their total moves smoothly with the price and is easier to foretell.
"""

import zlib
from functools import lru_cache

import numpy as np

from flexcast.models.arrays import Floats
from flexcast.models.control.policy import SignalPolicy
from flexcast.models.fleet.day import Fleet

SIZE_PER_MWH = 3.0
"""The offsets' RMS at the default boldness. On 120 simulated homes, it gave up as much in savings
as it saved in fees, and cut the imbalance by 6%. At 7 the total cost was higher."""
LARGEST_PER_MWH = 12.0
SMALL_SHARE = 0.05
CROWD = (10, 30)
"""Choices: assets each below that share of the power, of which from so many on answer prices.
Among fewer, an offset only moves a jump."""


def offsets(fleet: Fleet, policy: SignalPolicy) -> Floats:
    """(A, T) per MWh, by the hour of the day. The less sure the models are, the larger."""
    small = fleet.max_kw < SMALL_SHARE * fleet.max_kw.sum()
    doubts = [outlook.response.doubt for outlook in fleet.outlooks_of(small & fleet.steered)]
    if len(doubts) <= CROWD[0]:
        return np.zeros(fleet.active.shape)
    size = min(SIZE_PER_MWH * policy.timidity, LARGEST_PER_MWH)
    size *= np.mean(doubts) * np.interp(len(doubts), CROWD, (0, 1))
    hour = fleet.calendar.local(fleet.periods).slot * 24 // fleet.calendar.periods_per_day
    return size * small[:, None] * _draws(fleet.asset_ids)[:, hour]


@lru_cache(maxsize=1)
def _draws(asset_ids: tuple[str, ...]) -> Floats:
    """(A, 24): each asset's depend on its id alone, and add up to nothing."""
    seeds = (zlib.crc32(asset_id.encode(errors="replace")) for asset_id in asset_ids)
    draws = np.array([np.random.default_rng(seed).standard_normal(24) for seed in seeds])
    return draws - draws.mean(axis=1, keepdims=True)
