"""Stored orders: whether they reached their market, and what they could buy there."""

import json
from collections.abc import Sequence
from datetime import date, datetime
from typing import Any

import numpy as np

from flexcast.infra.exchange.submission import has_route
from flexcast.infra.messages.timestamps import parse_time
from flexcast.infra.settings.toml import Settings
from flexcast.infra.store.bids import Bid, BidState
from flexcast.models.arrays import Floats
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


def _kwh(
    calendar: MarketCalendar, day: date, spans: list[dict[str, Any]], mw: list[float]
) -> Floats:
    periods = calendar.periods_of(day)
    kwh = np.zeros(len(periods))
    for span, volume in zip(spans, mw, strict=True):
        index = parse_time(span["start"]) // calendar.period_seconds - periods.start
        kwh[index] = volume * KWH_PER_MWH * calendar.period_hours
    return kwh
