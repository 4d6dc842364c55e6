"""Stored orders: whether they reached their market, and what they could buy there."""

import json
from collections.abc import Sequence
from datetime import date, datetime
from typing import Any

import numpy as np
import sqlalchemy as sa

from flexcast.infra.exchange.submission import has_route
from flexcast.infra.messages.timestamps import parse_time
from flexcast.infra.settings.toml import Settings
from flexcast.infra.store import trades
from flexcast.infra.store.bids import Bid, BidState
from flexcast.models.arrays import Bools, Floats
from flexcast.models.billing import KWH_PER_MWH
from flexcast.models.calendar import MarketCalendar
from flexcast.models.market_clock import CONTINUOUS
from flexcast.models.trading.plausibility import VolumeRange


def has_ended(calendar: MarketCalendar, day: date, moment: datetime | int) -> bool:
    """From then on a day is replayed, and its gates bind nothing."""
    seconds = moment if isinstance(moment, int) else moment.timestamp()
    return seconds >= calendar.periods_of(day).stop * calendar.period_seconds


def is_replay(calendar: MarketCalendar, bid: Bid) -> bool:
    return has_ended(calendar, bid.day, bid.made_at)


def is_in_time(calendar: MarketCalendar, bid: Bid, now: datetime) -> bool:
    """Whether the market still takes every one of these orders."""
    if is_replay(calendar, bid):
        return True
    still_open = calendar.open_periods(bid.day, bid.market, now)
    if bid.market != CONTINUOUS:
        return bool(still_open)
    ordered = np.flatnonzero(np.any(intraday_range(calendar, bid.day, [bid]), axis=0))
    return all(calendar.periods_of(bid.day)[index] in still_open for index in ordered)


def is_placed(settings: Settings, bid: Bid) -> bool:
    """Without a hook or an exchange, a person is trusted to have placed what was made in time."""
    calendar, sent = settings.calendar, (BidState.SUBMITTED, BidState.CLEARED)
    if is_replay(calendar, bid):
        return bid.state in (*sent, BidState.MADE, BidState.FAILED)
    if bid.made_at >= calendar.gate(bid.day, bid.market).timestamp():
        return False
    return bid.state in sent or (bid.state == BidState.MADE and not has_route(settings, bid.market))


def placed_bid(settings: Settings, versions: Sequence[Bid]) -> Bid | None:
    """A version that failed leaves the one before it in the auction."""
    for bid in reversed(versions):
        if is_placed(settings, bid):
            return bid
        if bid.state == BidState.WITHDRAWN:
            break
    return None


def outcomes(calendar: MarketCalendar, bid: Bid) -> list[VolumeRange]:
    """The curves alone, and then with each of the blocks, of which at most one is accepted."""
    orders = json.loads(bid.orders)
    curves = orders.get("curves", [])
    least, most = (
        _kwh(calendar, bid.day, curves, [pick(p["mw"] for p in c["points"]) for c in curves])
        for pick in (min, max)
    )
    blocks = [
        _kwh(calendar, bid.day, block["periods"], [period["mw"] for period in block["periods"]])
        for block in orders.get("blocks", [])
    ]
    return [VolumeRange(least + kwh, most + kwh) for kwh in (0 * least, *blocks)]


def intraday_range(calendar: MarketCalendar, day: date, versions: Sequence[Bid]) -> VolumeRange:
    """Any of these orders may go unfilled. An auction's replace one another; others add up."""
    nothing = np.zeros(len(calendar.periods_of(day)))
    least, most = [nothing], [nothing]
    for bid in versions:
        least.append(np.minimum(outcomes(calendar, bid)[0].least_kwh, 0))
        most.append(np.maximum(outcomes(calendar, bid)[0].most_kwh, 0))
    if versions and versions[0].market == CONTINUOUS:
        return VolumeRange(np.sum(least, axis=0), np.sum(most, axis=0))
    return VolumeRange(np.min(least, axis=0), np.max(most, axis=0))


def is_out(settings: Settings, bid: Bid, by_topic: bool) -> bool:
    """Whether live orders may trade. With `by_topic`, so may those that were only published."""
    if is_replay(settings.calendar, bid):
        return False
    return bid.state == BidState.SUBMITTED or (by_topic and is_placed(settings, bid))


def unanswered(
    connection: sa.Connection, calendar: MarketCalendar, day: date, sent: Sequence[Bid]
) -> Bools:
    """(T,): the periods that have more of these continuous orders than rows of results."""
    starts = np.array(calendar.periods_of(day)) * calendar.period_seconds
    waiting = np.zeros(len(starts), int)
    for bid in sent:
        waiting += np.any(intraday_range(calendar, day, [bid]), axis=0)
    for row in trades.entries(connection, int(starts[0]), int(starts[-1]) + 1) if sent else ():
        if row.market == CONTINUOUS:
            waiting -= (row.start <= starts) & (starts < row.until)
    return waiting > 0


def _kwh(
    calendar: MarketCalendar, day: date, spans: list[dict[str, Any]], mw: list[float]
) -> Floats:
    periods = calendar.periods_of(day)
    kwh = np.zeros(len(periods))
    for span, volume in zip(spans, mw, strict=True):
        index = parse_time(span["start"]) // calendar.period_seconds - periods.start
        kwh[index] = volume * KWH_PER_MWH * calendar.period_hours
    return kwh
