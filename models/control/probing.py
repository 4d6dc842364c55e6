"""Departures that find out how an asset answers prices, where the spot price would not."""

import zlib

import numpy as np

from flexcast.models.arrays import Floats
from flexcast.models.fleet.day import SENT_DAYS, Fleet

LEAST_NEWS_PER_MWH = 3.0
"""A choice. Real prices differ from the day before's by several times this, so probes are rare."""
SIZE_PER_MWH = 12.0
"""A probe's RMS. A choice: about the news of a quiet day's real prices."""
SMOOTHING_HOURS = 1.5
"""A choice: long enough for slow plant to answer."""


def probes(fleet: Fleet, signals: Floats) -> Floats:
    """(A, T): smooth noise for each asset not yet known whose signal would repeat a recent one.

    A shape that comes at the same hour every day cannot be told from the baseline. Each draw
    depends only on the asset's id and the day, so the answers of many new assets cancel out.
    """
    per_day, slots = fleet.calendar.periods_per_day, fleet.calendar.local(fleet.periods).slot
    earlier = fleet.sent[:, -SENT_DAYS * per_day :].reshape(len(signals), SENT_DAYS, per_day)
    news_per_mwh = (signals[:, None] - np.nan_to_num(earlier[:, :, slots])).std(axis=2).min(axis=1)
    noise = np.zeros_like(signals)
    for row in np.flatnonzero(~fleet.known & (news_per_mwh < LEAST_NEWS_PER_MWH)):
        name = zlib.crc32(fleet.asset_ids[row].encode(errors="replace"))
        noise[row] = np.random.default_rng([name, fleet.day.toordinal()]).standard_normal(
            len(slots)
        )
    hours = np.arange(len(slots)) * fleet.calendar.period_hours
    noise = noise @ np.exp(-0.5 * (np.subtract.outer(hours, hours) / SMOOTHING_HOURS) ** 2)
    noise -= noise.mean(axis=1, keepdims=True)
    return SIZE_PER_MWH * noise / (noise.std(axis=1, keepdims=True) + 1e-9)
