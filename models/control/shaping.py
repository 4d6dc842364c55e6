"""Smooth, bounded signals in the shape of a day's prices."""

import math

import numpy as np

from flexcast.models.arrays import Floats
from flexcast.models.control.policy import SignalPolicy
from flexcast.models.fleet.day import Fleet
from flexcast.models.market.rules import PRICE_DECIMALS
from flexcast.models.market.scenarios import RecentPrices

SMOOTHING_HOURS = 0.5
MOST_NOVELTY = 0.8
"""The share of a day's departure from the recent profile that the boldest signal passes on."""
MOST_GAIN = 1.5
"""Above 1, because a mean of days is flatter than the days are."""
LEVEL_SHARE = 0.15
"""Of a cheap or dear day as a whole. A store's answer to it spans days, and is hard to foresee."""
MOST_SPREADS = 4.0
"""The soft limit of a swing, in units of the recent spread."""
LEAST_ROOM_PER_MWH = 20.0
STEERED_SHARES, KEPT_BOLDNESS = (0.85, 1.0), (1.0, 0.65)


def fleet_boldness(fleet: Fleet, policy: SignalPolicy) -> float:
    """The policy's, less up to a third for a fleet whose energy is nearly all steered.

    The models' error grows with what is moved, and such a fleet has no plain load to dilute it.
    """
    kwh = np.abs(fleet.baseline_kwh).sum(axis=1)
    share = kwh[fleet.steered].sum() / kwh.sum() if kwh.any() else 0.0
    return policy.boldness * float(np.interp(share, STEERED_SHARES, KEPT_BOLDNESS))


def swing_of(
    price_per_mwh: Floats, recent: RecentPrices, period_hours: float, boldness: float
) -> Floats:
    """A signal's distance from the flat price, for spot prices (..., T).

    An asset is most predictable under a signal like those that it has answered before, and most
    of a day's savings come from what it has in common with the days before. So the signal is the
    recent profile and a part of what is new, smoothed and softly limited. A mere change of size
    would not do as a dial: an optimising controller answers the order of prices, however close.
    """
    novelty = MOST_NOVELTY * boldness * (price_per_mwh - recent.profile_per_mwh)
    shape = smooth(recent.profile_per_mwh + novelty, SMOOTHING_HOURS / period_hours)
    level = price_per_mwh.mean(axis=-1, keepdims=True) - recent.level_per_mwh
    swing = shape - shape.mean(axis=-1, keepdims=True) + LEVEL_SHARE * boldness * level
    gain = MOST_GAIN * math.tanh(3 * boldness)
    return _soft_limit(gain * swing, np.asarray(MOST_SPREADS * recent.spread_per_mwh))


def asset_swings(
    price_per_mwh: Floats,
    recent: RecentPrices,
    shedding: Floats,
    period_hours: float,
    boldness: float,
) -> Floats:
    """(A, T) for spot prices (T,), given each asset's share of `shedding`.

    An asset that sheds has no state to keep predictable, and should give up use only when it really
    is dear. So it is passed the whole of the price's departure from the recent mean.
    """
    shifting = swing_of(price_per_mwh, recent, period_hours, boldness)
    departure = min(2 * boldness, 1) * (price_per_mwh - recent.profile_per_mwh.mean())
    return shifting + shedding[:, None] * (departure - shifting)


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
    wanted_room = max(abs(policy.flat_price_per_mwh) / 2, LEAST_ROOM_PER_MWH)
    margin = np.minimum((high - low) / 2, wanted_room)
    centre = np.clip(policy.flat_price_per_mwh, low + margin, high - margin)
    room = np.where(swing_per_mwh > 0, high - centre, centre - low)
    prices = centre + _soft_limit(swing_per_mwh, room)
    return np.where(fleet.paused[:, None], flat_prices(fleet, policy), prices)


def publishable(fleet: Fleet, signals: Floats) -> Floats:
    """In whole cents, and within bounds."""
    return np.clip(np.round(signals, PRICE_DECIMALS), *price_bounds(fleet)) + 0.0


def _soft_limit(value: Floats, limit: Floats) -> Floats:
    return limit * np.tanh(value / np.maximum(limit, 1e-9))
