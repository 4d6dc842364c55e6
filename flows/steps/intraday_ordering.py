"""Turn a day's open position into orders for an intraday market, within the operator's limits."""

import json
from dataclasses import asdict, dataclass, replace
from datetime import date, datetime
from importlib.metadata import version

import numpy as np
import sqlalchemy as sa

from flexcast.flows.steps import readiness, submitting
from flexcast.flows.steps.alerting import raise_alert
from flexcast.flows.steps.expecting import renew_expectation
from flexcast.flows.steps.forecasting import check_forecasts
from flexcast.flows.steps.signalling import with_outcome
from flexcast.flows.steps.step_report import Report, sentence
from flexcast.infra.loading.day_book import DayBook, load_book, mwh
from flexcast.infra.loading.orders import (
    has_ended,
    intraday_range,
    is_in_time,
    is_out,
    is_placed,
    unanswered,
)
from flexcast.infra.project import Project
from flexcast.infra.settings.toml import Settings
from flexcast.infra.store import alerts, bids
from flexcast.infra.store.alerts import AlertKind
from flexcast.infra.store.bids import Bid, BidState
from flexcast.models.arrays import Bools
from flexcast.models.billing import KWH_PER_MWH
from flexcast.models.calendar import ONE_DAY
from flexcast.models.errors import ImpossibleRequestError
from flexcast.models.fleet.day import Fleet
from flexcast.models.market_clock import CONTINUOUS
from flexcast.models.trading.intraday import IntradayOrders, Opening, opening_of, plan_intraday
from flexcast.models.trading.timetable import Step, occasions


@dataclass(frozen=True)
class Proposal:
    orders: IntradayOrders
    book: DayBook
    notes: tuple[str, ...]


def newest_orders(project: Project, day: date, market: str) -> Bid | None:
    with project.store.read() as connection:
        return bids.of_day(connection, day, market)


def stands(settings: Settings, bid: Bid | None, now: datetime) -> bool:
    """Whether another run keeps these orders. Continuous ones add up, once they have gone out.

    After a crash the hook may have them already, so they go again under the same id.
    """
    calendar = settings.calendar
    if bid is None:
        return False
    if bid.market != CONTINUOUS or has_ended(calendar, bid.day, now):
        return True
    is_unsent = bid.peak_mw > 0 and bid.state != BidState.WITHDRAWN and not is_placed(settings, bid)
    return is_unsent and is_in_time(calendar, bid, now)


def read_position(project: Project, day: date, market: str, now: datetime) -> DayBook:
    readiness.check_intraday(project, day, market, now)
    with project.store.read() as connection:
        book = load_book(connection, project.settings, day)
    return book if book.position.has_day_ahead else with_outcome(project, book).book


def plan_orders(
    project: Project, fleet: Fleet, book: DayBook, market: str, now: datetime, on_schedule: bool
) -> Proposal:
    """Periods that earlier orders may still fill are left alone, or they would be bought twice."""
    check_forecasts(fleet)
    settings, parts = project.settings, []
    with project.store.read() as connection:
        awaited = _awaited(connection, settings, book, market, on_schedule)
    for moment, opening in _openings(settings, fleet.day, market, now, on_schedule):
        renewal = renew_expectation(project, fleet.day, moment, fleet, is_replay=moment != now)
        assert renewal is not None
        free = replace(opening, offered=opening.offered & ~awaited)
        position = book.position.kwh, book.spot_per_mwh
        rules = settings.market, settings.intraday
        parts.append(plan_intraday(fleet, free, renewal.expected, *position, *rules))
    mw = np.sum([part.mw for part in parts], axis=0)
    limits = np.sum([part.limit_per_mwh * (part.mw != 0) for part in parts], axis=0)
    notes = [sentence(doubt.reason) for doubt in book.doubts]
    if awaited.any():
        notes.append(
            f"{awaited.sum()} periods are left out, because earlier orders for them have no results"
            " yet. Send those with `send trades FILE`, with 0 kWh where nothing was traded."
        )
    if book.position.assumed.any():
        notes.append(f"These orders rest on {mwh(book.position.assumed_kwh)} that is assumed.")
    return Proposal(replace(parts[0], mw=mw, limit_per_mwh=limits), book, tuple(notes))


def enforce_limits(project: Project, proposal: Proposal, now: datetime) -> None:
    """The limits of a bid also bound these orders, and the position that they could lead to."""
    orders, limits, hours = (
        proposal.orders,
        project.settings.operations,
        project.calendar.period_hours,
    )
    before_mw = proposal.book.position.kwh / KWH_PER_MWH / hours
    after_mw = np.abs(before_mw + orders.mw)
    peak_mw = max(np.abs(orders.mw).max(), after_mw[after_mw > np.abs(before_mw)].max(initial=0))
    cost = float(np.maximum(orders.mw * orders.limit_per_mwh, 0).sum() * hours)
    if limits.max_bid_mw is not None and round(peak_mw, 9) > limits.max_bid_mw:
        breach = f"lead to {peak_mw:g} MW, which is above max_bid_mw = {limits.max_bid_mw:g}"
    elif limits.max_bid_cost is not None and cost > limits.max_bid_cost:
        breach = f"cost {cost:,.2f}, which is above max_bid_cost = {limits.max_bid_cost:,.2f}"
    else:
        return
    message = f"the {orders.market} orders for {orders.day} are refused: they could {breach}"
    raise_alert(project, AlertKind.INTRADAY_FAILED, orders.day, now, message, orders.market)
    raise ImpossibleRequestError(message)


def record_orders(project: Project, proposal: Proposal, earlier: Bid | None, now: datetime) -> Bid:
    """Store the orders, and queue or hold them. If another run was quicker, its orders hold."""
    orders, settings = proposal.orders, project.settings
    inputs = {name: asdict(getattr(settings, name)) for name in ("market", "intraday")}
    bid = Bid(
        day=orders.day,
        version=earlier.version + 1 if earlier else 1,
        made_at=int(now.timestamp()),
        state=BidState.MADE.value,
        detail="",
        peak_mw=float(np.abs(orders.mw).max()),
        expected_cost=None,
        expected_saving=None,
        orders=json.dumps(orders.to_json(project.calendar)),
        inputs=json.dumps({"flexcast": version("flexcast"), **inputs}),
        plan=b"",
        market=orders.market,
    )
    with project.store.write() as connection:
        if bids.add(connection, bid, []):
            submitting.hold_or_release(connection, settings, bid)
            alerts.resolve(connection, bid.day, AlertKind.INTRADAY_FAILED, subject=bid.market)
        return bids.of_day(connection, bid.day, bid.market) or bid


def needs_submitting(bid: Bid) -> bool:
    """Without an order, only a version that cancels an earlier one in an auction does."""
    return bool(bid.peak_mw) or (bid.version > 1 and bid.market != CONTINUOUS)


def report_orders(project: Project, made: Bid, kept: bool, notes: tuple[str, ...]) -> Report:
    bid = newest_orders(project, made.day, made.market) or made
    sold_kwh, bought_kwh = intraday_range(project.calendar, bid.day, [bid])
    volumes = "nothing that is open is worth its fee and a lot."
    if bid.peak_mw:
        volumes = (
            f"buy up to {mwh(bought_kwh)} and sell up to {mwh(-sold_kwh)}, in"
            f" {np.count_nonzero(bought_kwh - sold_kwh)} periods.\nThe position changes only when"
            " trades are sent."
        )
    summary = f"{bid.market} orders for {bid.day} (version {bid.version}, {bid.state}): {volumes}"
    if kept:
        summary += "\nThese are the orders that were made before; --replace makes new ones."
    return Report(summary, notes)


def _openings(
    settings: Settings, day: date, market: str, now: datetime, on_schedule: bool
) -> list[tuple[datetime, Opening]]:
    """A day that has ended is traded at the timetable's moments, on what was known at each."""
    calendar, policy, moments = settings.calendar, settings.intraday, [now]
    is_replayed = has_ended(calendar, day, now)
    if is_replayed:
        duty = [d for d in settings.timetable if d.step is Step.INTRADAY and d.market == market]
        begin, end = (
            calendar.start_of(calendar.periods_of(d).start) for d in (day - ONE_DAY, day + ONE_DAY)
        )
        moments = [turn.due for turn in occasions(duty, calendar, begin, end) if turn.day == day]
    if market == CONTINUOUS and not on_schedule:
        # A person who asks wants every open period closed, and not only the next hour's.
        policy = replace(policy, mode="continuous" if is_replayed else "off")
    return [(moment, opening_of(calendar, day, market, moment, policy)) for moment in moments]


def _awaited(
    connection: sa.Connection, settings: Settings, book: DayBook, market: str, on_schedule: bool
) -> Bools:
    """(T,): the periods with an order that no trade has answered yet.

    A person knows whether orders that only went to the topic were placed. The schedule does not.
    """
    calendar, awaited = settings.calendar, np.zeros(len(book.spot_per_mwh), bool)
    for other in calendar.market_clock.markets[1:]:
        versions = bids.versions(connection, book.day, other.name)
        sent = [bid for bid in versions if is_out(settings, bid, by_topic=on_schedule)]
        if other.gate is None:
            awaited |= unanswered(connection, calendar, book.day, sent)
        elif sent and other.name != market and other.name not in book.position.intraday_kwh:
            awaited |= np.any(intraday_range(calendar, book.day, sent[-1:]), axis=0)
    return awaited
