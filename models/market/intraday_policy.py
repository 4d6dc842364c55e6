"""What an operator decides about trading after the day-ahead auction."""

import math
from dataclasses import dataclass
from datetime import date, datetime
from typing import Literal, TypeAlias, get_args

import numpy as np

from flexcast.models.arrays import Bools
from flexcast.models.calendar import MarketCalendar
from flexcast.models.market.fees import Fees
from flexcast.models.market_clock import Market

IntradayMode: TypeAlias = Literal["off", "auctions", "continuous"]


@dataclass(frozen=True)
class IntradayPolicy:
    """The `[intraday]` settings. Prices are in the project's currency."""

    mode: IntradayMode = "off"
    """The markets that are traded on schedule. `continuous` includes the auctions."""
    fee_per_mwh: float = Fees.intraday_per_mwh
    """What an intraday trade is taken to cost, beyond the spot price."""
    imbalance_fee_per_mwh: float = Fees.imbalance_per_mwh
    """What an imbalance is taken to cost, beyond the spot price."""
    max_order_mw: float | None = None
    """The most that one order buys or sells in a period. Unset, the fleet's power."""

    def __post_init__(self) -> None:
        if self.mode not in get_args(IntradayMode):
            choices = ", ".join(get_args(IntradayMode))
            raise ValueError(f"the intraday mode must be one of {choices}, not {self.mode!r}")
        Fees(self.imbalance_fee_per_mwh, self.fee_per_mwh)
        if self.max_order_mw is not None and not 0 < self.max_order_mw < math.inf:
            raise ValueError(f"max_order_mw must be above 0, not {self.max_order_mw}")

    def markets(self, calendar: MarketCalendar) -> list[Market]:
        """Those of the zone's that are switched on, in the order in which they close."""
        later = calendar.market_clock.markets[1:] if self.mode != "off" else ()
        return [market for market in later if market.gate or self.mode == "continuous"]

    def tradable(self, calendar: MarketCalendar, day: date, moment: datetime) -> Bools:
        """(T,): the day's periods that one of those markets still takes orders for."""
        periods = np.array(calendar.periods_of(day))
        spans = [calendar.open_periods(day, m.name, moment) for m in self.markets(calendar)]
        return periods >= min((span.start for span in spans), default=periods[-1] + 1)
