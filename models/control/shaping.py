"""Smooth, bounded signals in the shape of a day's prices."""

from dataclasses import dataclass

import numpy as np

from flexcast.models.arrays import Floats
from flexcast.models.control.policy import SignalPolicy
from flexcast.models.market.fleet import Fleet
from flexcast.models.market.rules import PRICE_DECIMALS

SMOOTHING_HOURS = 0.8
LEVEL_SHARE = 0.3
"""How much of a day's level, against that of recent days, the signal passes on."""
SWING_SPREADS = 4.0
GAIN = 1.0


@dataclass(frozen=True)
class PriceScale:
    """What recent spot prices were like, so that a signal means the same from day to day."""

    level_per_mwh: float
    spread_per_mwh: float
    """The mean distance of a price from its day's mean."""

    @classmethod
    def of_day(cls, spot_per_mwh: Floats) -> "PriceScale":
        """For want of any history."""
        level = float(spot_per_mwh.mean())
        return cls(level, float(np.abs(spot_per_mwh - level).mean()))


def swing_of(
    price_per_mwh: Floats, scale: PriceScale, period_hours: float, boldness: float
) -> Floats:
    """A signal's distance from the flat price, for spot prices (..., T).

    Controllers answer a jagged or extreme signal erratically, so it is smoothed and softly limited.
    """
    mean = price_per_mwh.mean(axis=-1, keepdims=True)
    swing = smooth(price_per_mwh - mean, SMOOTHING_HOURS / period_hours)
    swing += LEVEL_SHARE * (mean - scale.level_per_mwh)
    return _soft_limit(GAIN * swing, np.asarray(boldness * SWING_SPREADS * scale.spread_per_mwh))


def smooth(series: Floats, width_periods: float) -> Floats:
    """A Gaussian filter along the last axis."""
    time = np.arange(series.shape[-1])
    kernel = np.exp(-0.5 * (np.subtract.outer(time, time) / width_periods) ** 2)
    return series @ (kernel / kernel.sum(axis=0))


def price_bounds(fleet: Fleet) -> tuple[Floats, Floats]:
    """(A, 1) each: the lowest and highest price in whole cents that each asset may be shown."""
    cents = 10**PRICE_DECIMALS
    low = np.ceil(np.round(fleet.min_price_per_mwh * cents, 6)) / cents
    high = np.floor(np.round(fleet.max_price_per_mwh * cents, 6)) / cents
    return np.minimum(low, high)[:, None], high[:, None]


def flat_prices(fleet: Fleet, policy: SignalPolicy) -> Floats:
    """(A, 1): the flat price, or the nearest that an asset's bounds allow."""
    return np.clip(round(policy.flat_price_per_mwh, PRICE_DECIMALS), *price_bounds(fleet))


def within_bounds(fleet: Fleet, swing_per_mwh: Floats, policy: SignalPolicy) -> Floats:
    """(A, T): each asset's prices for a swing (T,) or (A, T), squeezed between its bounds.

    Clipping would hide the order of the cheapest periods, which is what most controllers act on.
    """
    low, high = price_bounds(fleet)
    margin = (high - low) / 5
    centre = np.clip(policy.flat_price_per_mwh, low + margin, high - margin)
    room = np.where(swing_per_mwh > 0, high - centre, centre - low)
    prices = centre + _soft_limit(swing_per_mwh, room)
    return np.where(fleet.paused[:, None], flat_prices(fleet, policy), prices)


def _soft_limit(value: Floats, limit: Floats) -> Floats:
    return limit * np.tanh(value / np.maximum(limit, 1e-9))
