"""Hand stored orders to their market. All markets' orders leave through here."""

import json
from datetime import date, datetime

import sqlalchemy as sa

from flexcast.flows.steps.alerting import raise_alert
from flexcast.infra.exchange import submission
from flexcast.infra.loading.orders import has_ended, is_in_time, is_replay
from flexcast.infra.monitoring.sentence_parts import approve_command, local
from flexcast.infra.project import Project
from flexcast.infra.publishing.queued_orders import relay_orders
from flexcast.infra.records import Output
from flexcast.infra.settings.toml import Settings
from flexcast.infra.store import alerts, bids, outbox
from flexcast.infra.store.alerts import AlertKind
from flexcast.infra.store.bids import Bid, BidState
from flexcast.models.errors import FlexcastError, ImpossibleRequestError, UnavailableError
from flexcast.models.market_clock import CONTINUOUS, DAY_AHEAD


def check_gate(project: Project, day: date, market: str, now: datetime) -> None:
    """Refuse to make orders that their market would no longer take."""
    calendar = project.calendar
    if has_ended(calendar, day, now) or calendar.open_periods(day, market, now):
        return
    closed = local(calendar.gate(day, market), calendar.timezone)
    message = f"the {market} gate for {day} closed at {closed}, so no order is made or submitted"
    if market == DAY_AHEAD:
        raise_alert(project, AlertKind.GATE_MISSED, day, now, message)
    still_open = calendar.open_markets(day, now)
    advice = f"`intraday --day {day} --market {still_open[0]}` trades next" if still_open else ""
    raise ImpossibleRequestError(f"{message}. {advice or 'No market is left for that day'}.")


def hold_or_release(connection: sa.Connection, settings: Settings, bid: Bid) -> None:
    """For orders that have just been stored. Those that neither trade nor cancel are never held."""
    replaces_orders = bid.version > 1 and bid.market != CONTINUOUS
    if settings.operations.require_approval and (bid.peak_mw or replaces_orders):
        bids.set_state(connection, bid, BidState.HELD, "")
    else:
        release(connection, settings, bid)


def release(connection: sa.Connection, settings: Settings, bid: Bid) -> None:
    """Let orders be submitted, and queue them for the bids topic, whose readers may place them."""
    bids.set_state(connection, bid, BidState.MADE, "")
    market = {} if bid.market == DAY_AHEAD else {"market": bid.market}
    message = json.loads(bid.orders) | {"version": bid.version} | market
    outbox.add(connection, Output.BIDS, [(settings.zone, message)])


def submit_orders(project: Project, bid: Bid, now: datetime) -> tuple[str, ...]:
    """Submit orders unless their market has them already, and publish them. Returns warnings."""
    settings = project.settings
    if bid.state == BidState.HELD:
        return (f"The orders wait for approval: {approve_command(bid.day, bid.market)}.",)
    has_route = submission.has_route(settings, bid.market)
    if submission.goes_to_exchange(settings, bid.market) and is_replay(project.calendar, bid):
        has_route = False
    if not has_route:
        _submit_by_topic(project, bid, now)
        return ()
    try:
        if bid.state in (BidState.MADE, BidState.FAILED):
            _submit(project, bid, now)
    finally:
        warnings = _publish(project, now)
    return warnings


def _submit(project: Project, bid: Bid, now: datetime) -> None:
    kind = AlertKind.SUBMIT_FAILED if bid.market == DAY_AHEAD else AlertKind.INTRADAY_FAILED
    subject = "" if bid.market == DAY_AHEAD else bid.market
    try:
        if not is_in_time(project.calendar, bid, now):
            raise ImpossibleRequestError("its gate has closed")
        answer = submission.submit(project, bid.market, bid.bid_id, bid.orders)
    except FlexcastError as error:
        name = "bid" if bid.market == DAY_AHEAD else f"{bid.market} bid"
        message = f"the {name} for {bid.day} is stored, but was not submitted: {error}"
        with project.store.write() as connection:
            bids.set_state(connection, bid, BidState.FAILED, str(error))
        raise_alert(project, kind, bid.day, now, message, subject)
        raise type(error)(message) from None
    with project.store.write() as connection:
        bids.set_state(connection, bid, BidState.SUBMITTED, answer or "")
        mended = (kind, AlertKind.BID_FAILED) if bid.market == DAY_AHEAD else (kind,)
        alerts.resolve(connection, bid.day, *mended, subject=subject)


def _submit_by_topic(project: Project, bid: Bid, now: datetime) -> None:
    """With no other way out, live orders that the topic does not get in time have failed."""
    is_live = not is_replay(project.calendar, bid) and is_in_time(project.calendar, bid, now)
    try:
        relay_orders(project, now)
    except UnavailableError as error:
        message = f"the orders are stored, but not published: {error}"
        if is_live and bid.state == BidState.MADE:
            with project.store.write() as connection:
                bids.set_state(connection, bid, BidState.FAILED, message)
        raise UnavailableError(message) from None
    if is_live and bid.state == BidState.FAILED:
        with project.store.write() as connection:
            bids.set_state(connection, bid, BidState.MADE, "")


def _publish(project: Project, now: datetime) -> tuple[str, ...]:
    """A broker that is down is no failure of orders that went another way."""
    try:
        relay_orders(project, now)
    except UnavailableError as error:
        return (f"The orders reach the bids topic if it is back before their gate: {error}",)
    return ()
