"""Prices in whole cents, within each asset's bounds."""

import numpy as np

from flexcast.models.arrays import Floats
from flexcast.models.contracts import Contract
from flexcast.models.control.policy import SignalPolicy
from flexcast.models.fleet.day import Fleet
from flexcast.models.market.rules import PRICE_DECIMALS

SQUEEZED_SHARE = 0.25
"""Of the room between the bounds, at each end. A choice: the middle half is never touched."""


def price_bounds(fleet: Fleet) -> tuple[Floats, Floats]:
    """(A, 1) each: the lowest and highest price in whole cents that each asset may be shown."""
    cents = 10**PRICE_DECIMALS
    low = np.ceil(np.round(fleet.min_price_per_mwh * cents, 6)) / cents
    high = np.floor(np.round(fleet.max_price_per_mwh * cents, 6)) / cents
    return np.minimum(low, high)[:, None], high[:, None]


def flat_prices(fleet: Fleet, policy: SignalPolicy) -> Floats:
    """(A, 1): the flat price, or the nearest that the bounds allow of an asset not billed at it."""
    flat = round(policy.flat_price_per_mwh, PRICE_DECIMALS)
    return np.where(fleet.under(Contract.FIXED)[:, None], flat, np.clip(flat, *price_bounds(fleet)))


def within_bounds(fleet: Fleet, price_per_mwh: Floats) -> Floats:
    """(A, T): prices as they are, but squeezed near a bound that any of the day's would pass.

    Clipping would hide the order of the dearest or cheapest periods, which controllers act on.
    """
    low, high = price_bounds(fleet)
    room = SQUEEZED_SHARE * (high - low)
    if (price_per_mwh >= low + room).all() and (price_per_mwh <= high - room).all():
        return price_per_mwh
    return -_below(-_below(price_per_mwh, high, room), -low, room)


def publishable(fleet: Fleet, signals: Floats) -> Floats:
    """In whole cents, and within bounds."""
    return np.clip(np.round(signals, PRICE_DECIMALS), *price_bounds(fleet)) + 0.0


def _below(price: Floats, bound: Floats, room: Floats) -> Floats:
    excess = np.maximum(price - (bound - room), 0.0)
    kept = room / np.maximum(excess.max(axis=1, keepdims=True), room + 1e-12)
    return price - (1 - kept) * excess
