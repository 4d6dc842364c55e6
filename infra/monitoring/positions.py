"""Where each day that is being traded stands: what is bought, open and in doubt."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, timedelta

import numpy as np
import sqlalchemy as sa

from flexcast.infra.loading.day_book import DayBook, Doubt, forecast_kwh, load_book
from flexcast.infra.loading.orders import has_ended, is_out, outcomes, unanswered
from flexcast.infra.settings.toml import Settings
from flexcast.infra.store import bids, expectations, signal_runs
from flexcast.infra.store.bids import BidState
from flexcast.infra.store.signal_runs import Cause
from flexcast.models.arrays import Floats
from flexcast.models.billing import KWH_PER_MWH
from flexcast.models.calendar import MarketCalendar
from flexcast.models.market_clock import DAY_AHEAD

RESULTS_GRACE = timedelta(minutes=35)
"""After the time that the exchange plans. A choice: results are often some minutes late."""


@dataclass(frozen=True)
class OpenVolume:
    """Over the periods that have not begun."""

    to_buy_kwh: float
    to_sell_kwh: float
    share: float
    """Both together, of the whole day's expected use. Half a lot a period is not counted."""


@dataclass(frozen=True)
class DayStanding:
    day: date
    replayed: bool
    bought_kwh: float
    assumed_kwh: float
    """The part of `bought_kwh` that no trade shows."""
    expected_kwh: float | None
    open: OpenVolume | None
    """None without a forecast, and while the day-ahead auction's outcome is still to come."""
    next_market: str | None
    has_bid: bool
    """Whether one is placed in the day-ahead auction."""
    held_markets: tuple[str, ...]
    """Those that are still open, and whose newest orders wait for approval."""
    gate_missed: bool
    """The day-ahead gate has closed, with no bid placed and no trades."""
    block_rejected: bool
    overdue_markets: tuple[str, ...]
    """Those that have our orders, and whose results should have come."""
    uncovered_periods: int
    """Those that day-ahead trades leave out, if there are any for the rest."""
    planned: bool
    unsteered: bool
    """The day is bought and its signals are overdue."""
    doubts: tuple[Doubt, ...]
    outdated: Doubt | None


def day_standing(
    connection: sa.Connection, settings: Settings, day: date, now: datetime
) -> DayStanding:
    calendar, book = settings.calendar, load_book(connection, settings, day)
    position, causes = book.position, {run.cause for run in signal_runs.of_day(connection, day)}
    closed, planned = now >= calendar.gate(day), Cause.PLAN in causes
    traded = ~np.isnan(book.traded.kwh)
    gate_missed = (
        closed and book.placed is None and not (planned or position.has_day_ahead or traded.any())
    )
    is_firm = settings.signals.correction == "off" and Cause.FALLBACK in causes
    expected, volume = expectations.of_day(connection, day), None
    if gate_missed or planned or position.has_day_ahead:
        expected = forecast_kwh(connection, calendar, day) if expected is None else expected
        if expected is not None:
            is_shaped = planned or is_firm or gate_missed
            volume = _open_volume(settings, book, expected, is_shaped, now)
    return DayStanding(
        day=day,
        replayed=has_ended(calendar, day, now),
        bought_kwh=round(float(position.kwh.sum()), 3),
        assumed_kwh=round(float(position.assumed_kwh.sum()), 3),
        expected_kwh=None if expected is None else round(float(expected.sum()), 3),
        open=volume,
        next_market=next(iter(calendar.open_markets(day, now)), None),
        has_bid=book.placed is not None,
        held_markets=tuple(
            market
            for market in calendar.open_markets(day, now)
            if (bid := bids.of_day(connection, day, market)) and bid.state == BidState.HELD
        ),
        gate_missed=gate_missed,
        block_rejected=_is_block_rejected(calendar, book),
        overdue_markets=tuple(_overdue_markets(connection, settings, book, planned, now)),
        uncovered_periods=int((~traded).sum()) if traded.any() else 0,
        planned=planned,
        unsteered=position.has_day_ahead
        and not (planned or is_firm)
        and now >= _results_due(calendar, day, DAY_AHEAD),
        doubts=book.doubts,
        outdated=book.outdated,
    )


def _open_volume(
    settings: Settings, book: DayBook, expected_kwh: Floats, is_shaped: bool, now: datetime
) -> OpenVolume:
    """Until signals have given the day its shape, only its total can be held against the trades."""
    calendar = settings.calendar
    ahead = np.array(calendar.periods_of(book.day)) > calendar.period_at(now)
    open_kwh = (expected_kwh - book.position.kwh)[ahead]
    open_kwh = open_kwh if is_shaped else open_kwh.sum(keepdims=True)
    half_lot_kwh = settings.market.lot_mw * KWH_PER_MWH * calendar.period_hours / 2
    tradable_kwh = np.abs(open_kwh)[np.abs(open_kwh) > half_lot_kwh].sum()
    return OpenVolume(
        round(float(open_kwh[open_kwh > 0].sum()), 3),
        round(float(np.abs(open_kwh[open_kwh < 0]).sum()), 3),
        round(float(tradable_kwh / max(np.abs(expected_kwh).sum(), half_lot_kwh)), 4),
    )


def _results_due(calendar: MarketCalendar, day: date, market: str) -> datetime:
    planned = calendar.gate(day, market) + calendar.market_clock.market(market).results_after
    return planned + RESULTS_GRACE


def _overdue_markets(
    connection: sa.Connection, settings: Settings, book: DayBook, planned: bool, now: datetime
) -> Iterator[str]:
    """Orders that only went to the topic count where the schedule trades, as it waits for them."""
    calendar, day, by_topic = settings.calendar, book.day, settings.intraday.mode != "off"
    is_awaited = book.placed and not (planned or book.position.has_day_ahead)
    if is_awaited and now >= _results_due(calendar, day, DAY_AHEAD):
        yield DAY_AHEAD
    for market in calendar.market_clock.markets[1:]:
        versions = bids.versions(connection, day, market.name)
        sent = [bid for bid in versions if bid.peak_mw and is_out(settings, bid, by_topic)]
        if market.gate is None:
            first_open = calendar.open_periods(day, market.name, now - RESULTS_GRACE).start
            closed = np.array(calendar.periods_of(day)) < first_open
            is_overdue = bool(unanswered(connection, calendar, day, sent)[closed].any())
        else:
            is_due = now >= _results_due(calendar, day, market.name)
            is_overdue = bool(sent) and is_due and market.name not in book.position.intraday_kwh
        if is_overdue:
            yield market.name


def _is_block_rejected(calendar: MarketCalendar, book: DayBook) -> bool:
    """Whether the trades are nearer to the bid's curves alone than to any of its blocks."""
    if book.placed is None or not book.position.has_day_ahead:
        return False
    kwh = book.position.day_ahead_kwh
    misses = [np.abs(outcome.beyond(kwh)).sum() for outcome in outcomes(calendar, book.placed)]
    return len(misses) > 1 and bool(misses[0] < min(misses[1:]))
