"""A person lets stored orders go to their market, or takes them back."""

from contextlib import AbstractContextManager
from dataclasses import replace
from datetime import date, datetime

from flexcast.flows.file_lock import one_at_a_time
from flexcast.flows.steps import submitting
from flexcast.flows.steps.step_report import Report
from flexcast.infra.exchange import submission
from flexcast.infra.loading.orders import is_in_time, is_placed
from flexcast.infra.project import Project
from flexcast.infra.store import alerts, bids
from flexcast.infra.store.alerts import AlertKind
from flexcast.infra.store.bids import Bid, BidState
from flexcast.models.errors import ImpossibleRequestError, MissingDataError
from flexcast.models.market_clock import DAY_AHEAD


def approve(
    project: Project, day: date, market: str, now: datetime, version: int | None = None
) -> Report:
    """Submit the newest orders. After a failure, approving them again tries again."""
    with _alone(project, market):
        bid = _versions(project, day, market)[-1]
        if version not in (None, bid.version):
            raise ImpossibleRequestError(f"version {version} is not the newest: {_name(bid)} is")
        if bid.state == BidState.WITHDRAWN:
            raise ImpossibleRequestError(
                f"{_name(bid)} was withdrawn: make new orders with --replace"
            )
        if bid.state == BidState.HELD:
            _check_in_time(project, bid, now)
            with project.store.write() as connection:
                submitting.release(connection, project.settings, bid)
            bid = replace(bid, state=BidState.MADE)
        warnings = submitting.submit_orders(project, bid, now)
    bid = _versions(project, day, market)[-1]
    where = f" It is {bid.state}{f' ({bid.detail})' if bid.detail else ''}."
    return Report(f"Approved {_name(bid)}, of up to {bid.peak_mw:g} MW.{where}", warnings)


def withdraw(project: Project, day: date, market: str, now: datetime) -> Report:
    """Cancel the orders at the exchange. Nothing submits them again."""
    settings, warnings = project.settings, tuple[str, ...]()
    with _alone(project, market):
        versions = _versions(project, day, market)
        bid = versions[-1]
        _check_in_time(project, bid, now)
        if submission.goes_to_exchange(settings, market):
            submission.withdraw(settings, day, market)
        elif any(is_placed(settings, one) or one.state == BidState.FAILED for one in versions):
            warnings = (
                "flexcast cannot cancel orders that left by a hook, a file or the topic."
                " Cancel them where they were placed.",
            )
        with project.store.write() as connection:
            bids.set_state(connection, bid, BidState.WITHDRAWN, "")
            if market == DAY_AHEAD:
                alerts.resolve(connection, day, AlertKind.SUBMIT_FAILED, AlertKind.BID_FAILED)
    return Report(f"Withdrew the {market} orders for {day}.", warnings)


def _alone(project: Project, market: str) -> AbstractContextManager[None]:
    """Keeps out the flow that makes and submits this market's orders."""
    return one_at_a_time(project.directory / f"{'bid' if market == DAY_AHEAD else 'intraday'}.lock")


def _versions(project: Project, day: date, market: str) -> list[Bid]:
    project.calendar.market_clock.market(market)
    with project.store.read() as connection:
        versions = bids.versions(connection, day, market)
    if not versions:
        raise MissingDataError(f"there are no {market} orders for {day}")
    return versions


def _check_in_time(project: Project, bid: Bid, now: datetime) -> None:
    if not is_in_time(project.calendar, bid, now):
        raise ImpossibleRequestError(f"the gate for {_name(bid)} has closed")


def _name(bid: Bid) -> str:
    return f"version {bid.version} of the {bid.market} bid for {bid.day}"
