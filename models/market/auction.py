"""What the auction gives a bidder too small to move its prices."""

from dataclasses import dataclass

from flexcast.models.arrays import Floats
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
    surplus = [float((block.limit_per_mwh - spot_per_mwh) @ block.mw) for block in orders.blocks]
    kwh_per_mw = 1000 * calendar.period_hours
    if not surplus or max(surplus) < 0:
        return Purchase(orders.curves.mw * kwh_per_mw)
    accepted = orders.blocks[surplus.index(max(surplus))]
    return Purchase((orders.curves.mw + accepted.mw) * kwh_per_mw, accepted.name)
