"""What the auction gives a bidder too small to move its prices."""

from dataclasses import dataclass

import numpy as np

from flexcast.models.arrays import Floats, Ints
from flexcast.models.calendar import MarketCalendar
from flexcast.models.market.orders import Orders


@dataclass(frozen=True)
class Purchase:
    """All that was bought for each period of a day."""

    kwh: Floats
    block: str | None = None
    """The name of the accepted block, if there is one and it is known."""


def clear(orders: Orders, spot_per_mwh: Floats, calendar: MarketCalendar) -> Purchase:
    """Accept the curves, and of the blocks in the money the one with the greatest surplus."""
    names = [None, *(block.name for block in orders.blocks)]
    kwh = accepted_mw(orders, spot_per_mwh) * 1000 * calendar.period_hours
    return Purchase(np.round(kwh, 9), names[int(_choice(orders, spot_per_mwh))])


def accepted_mw(orders: Orders, spot_per_mwh: Floats) -> Floats:
    """The volumes bought at prices (..., T)."""
    curve_mw = orders.curves.mw
    outcomes = np.array([curve_mw, *(curve_mw + block.mw for block in orders.blocks)])
    return outcomes[_choice(orders, spot_per_mwh)]


def _choice(orders: Orders, spot_per_mwh: Floats) -> Ints:
    """The accepted block, counted from 1; or 0. A block exactly at its limit is in the money."""
    rejection = np.full(spot_per_mwh.shape[:-1], -1e-9)
    surplus = [(block.limit_per_mwh - spot_per_mwh) @ block.mw for block in orders.blocks]
    return np.argmax([rejection, *surplus], axis=0)
