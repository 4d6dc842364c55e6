"""After the day-ahead auction: orders for as much of the open position as is worth its fee."""

from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

import numpy as np

from flexcast.models.arrays import Bools, Floats
from flexcast.models.calendar import MarketCalendar
from flexcast.models.fleet.day import Fleet
from flexcast.models.fleet.renewal import Expectation
from flexcast.models.market.intraday_policy import IntradayPolicy
from flexcast.models.market.lots import lots_to_mw
from flexcast.models.market.open_position import expected_imbalance, worth_closing
from flexcast.models.market.orders import span_json
from flexcast.models.market.rules import PRICE_DECIMALS, MarketRules
from flexcast.models.market_clock import CONTINUOUS
from flexcast.models.trading.timetable import ONE_HOUR

UNFILLED_LATER = 0.1
"""An assumption: the chance that a later order finds no seller or buyer."""
TICK_PER_MWH = 10.0**-PRICE_DECIMALS


@dataclass(frozen=True)
class Opening:
    """One chance to trade a day. Both arrays are (T,)."""

    market: str
    offered: Bools
    """The periods to make orders for."""
    again: Bools
    """Those for which the schedule has a later chance."""


@dataclass(frozen=True)
class IntradayOrders:
    """At most one order for each of the day's periods."""

    day: date
    market: str
    mw: Floats
    """Positive buys, negative sells, and 0 is no order."""
    limit_per_mwh: Floats
    """The most that a purchase may cost, or the least that a sale must bring."""
    floor_per_mwh: float
    cap_per_mwh: float

    def to_json(self, calendar: MarketCalendar) -> dict[str, Any]:
        """The form of `flexcast export bids`: each order is a curve that steps at its limit."""
        orders = zip(
            calendar.periods_of(self.day),
            self.mw.tolist(),
            self.limit_per_mwh.tolist(),
            strict=True,
        )
        curves = [
            span_json(calendar, period) | {"points": self._points(mw, limit)}
            for period, mw, limit in orders
            if mw
        ]
        return {"day": self.day.isoformat(), "curves": curves, "blocks": [], "market": self.market}

    def _points(self, mw: float, limit_per_mwh: float) -> list[dict[str, float]]:
        below = limit_per_mwh if mw > 0 else round(limit_per_mwh - TICK_PER_MWH, PRICE_DECIMALS)
        above = round(below + TICK_PER_MWH, PRICE_DECIMALS)
        prices = sorted({self.floor_per_mwh, below, above, self.cap_per_mwh})
        return [{"price": p, "mw": max(mw, 0.0) if p <= below else min(mw, 0.0)} for p in prices]


def opening_of(
    calendar: MarketCalendar, day: date, market: str, now: datetime, policy: IntradayPolicy
) -> Opening:
    """On schedule, continuous trading leaves each period until its last hour."""
    periods, still_open = (
        np.array(calendar.periods_of(day)),
        calendar.open_periods(day, market, now),
    )
    offered = periods >= still_open.start
    if market == CONTINUOUS:
        again = policy.tradable(calendar, day, now + ONE_HOUR) & (policy.mode == "continuous")
        return Opening(market, offered & ~again, again)
    return Opening(market, offered, policy.tradable(calendar, day, calendar.gate(day, market)))


def plan_intraday(
    fleet: Fleet,
    opening: Opening,
    expected: Expectation,
    bought_kwh: Floats,
    spot_per_mwh: Floats,
    rules: MarketRules,
    policy: IntradayPolicy,
) -> IntradayOrders:
    """Each order's limit is the spot price, moved by what a MWh of it is expected to save.

    With a later chance, what is left open mostly costs only that chance's fee. So an early auction
    takes just the part that later news is unlikely to reverse.
    """
    fee, imbalance_fee = policy.fee_per_mwh, policy.imbalance_fee_per_mwh
    penalty = np.where(opening.again, fee + UNFILLED_LATER * (imbalance_fee - fee), imbalance_fee)
    gap_kwh = np.clip(expected.kwh, -fleet.limit_kwh, fleet.limit_kwh) - bought_kwh
    lot_kwh = rules.lot_mw * 1000 * fleet.calendar.period_hours
    most_lots = np.floor((policy.max_order_mw or np.inf) / rules.lot_mw + 1e-9)
    wanted_lots = np.round(worth_closing(gap_kwh, expected.error_kwh, penalty, fee) / lot_kwh)
    lots = np.clip(wanted_lots, -most_lots, most_lots)
    before, after = (
        expected_imbalance(gap_kwh - n * lot_kwh, expected.error_kwh) for n in (0, lots)
    )
    worth_per_mwh = penalty * (before - after) / (np.maximum(np.abs(lots), 1) * lot_kwh)
    placed = opening.offered & np.isfinite(spot_per_mwh) & (lots != 0) & (worth_per_mwh >= fee)
    floor, cap = rules.price_limits(fleet.day)
    limit = np.clip(
        spot_per_mwh + np.sign(lots) * worth_per_mwh,
        floor + TICK_PER_MWH * (lots < 0),
        cap - TICK_PER_MWH * (lots > 0),
    )
    mw = lots_to_mw(np.where(placed, lots, 0).astype(np.int64), rules.lot_mw)
    return IntradayOrders(fleet.day, opening.market, mw, limit.round(PRICE_DECIMALS), floor, cap)
