"""Find what was bought for a day, and publish the prices that make the fleet use it."""

from dataclasses import dataclass, replace
from datetime import date, datetime

import numpy as np
import sqlalchemy as sa

from flexcast.flows.steps.readiness import (
    check_purchase,
    day_prices,
    needs_a_plan,
    unregistered_warning,
)
from flexcast.flows.steps.step_report import Report, sentence
from flexcast.infra.loading.day_book import DayBook, load_book, mwh
from flexcast.infra.loading.fleet_day import load_conditions, load_sent, load_terms, with_flat_price
from flexcast.infra.loading.orders import has_ended
from flexcast.infra.project import Project
from flexcast.infra.publishing.signals import not_begun, publish_signals, relay
from flexcast.infra.records import Kind
from flexcast.infra.store import alerts, assets, bids, purchases, settlements, signal_runs, terms
from flexcast.infra.store.alerts import AlertKind
from flexcast.infra.store.bids import BidState
from flexcast.infra.store.purchases import PlanBasis
from flexcast.infra.store.signal_runs import Cause
from flexcast.models.arrays import Floats
from flexcast.models.billing import Terms
from flexcast.models.errors import MissingDataError
from flexcast.models.fleet.day import Fleet
from flexcast.models.market.auction import Purchase, clear
from flexcast.models.market.plan import BidPlan
from flexcast.models.trading.position import Position
from flexcast.models.trading.signal import signal_day


@dataclass(frozen=True)
class Results:
    """How the markets went for us."""

    book: DayBook
    plan: BidPlan | None
    """None if there are trades but flexcast made no bid."""


@dataclass(frozen=True)
class Planned:
    book: DayBook
    terms: Terms
    prices: Floats
    """(A, T)."""
    for_grid_kwh: Floats
    """(T,): how far from the purchase the grid's needs take the fleet."""
    notes: tuple[str, ...]


def is_signalled(project: Project, day: date) -> bool:
    with project.store.read() as connection:
        return signal_runs.last_plan(connection, day) is not None


def is_due(project: Project, day: date, now: datetime) -> bool:
    """Whether the day has no plan, or one that is out of date and may be revised."""
    with project.store.read() as connection:
        return needs_a_plan(project.settings, load_book(connection, project.settings, day), now)


def fallback_is_firm(project: Project, day: date) -> bool:
    """Whether the day has only the fallback's prices, in a project that never revises any."""
    with project.store.read() as connection:
        causes = {run.cause for run in signal_runs.of_day(connection, day)}
    return project.settings.signals.correction == "off" and causes == {Cause.FALLBACK}


def read_results(project: Project, day: date, now: datetime) -> Results:
    """The trades, or else the bid cleared against the day's published prices."""
    with project.store.read() as connection:
        book = load_book(connection, project.settings, day)
        check_purchase(project, connection, book, now)
    return with_outcome(project, book)


def with_outcome(project: Project, book: DayBook) -> Results:
    """Of a day that passes `check_purchase`."""
    plan = _plan_of(book)
    if plan and book.placed and np.isnan(book.traded.kwh).all():
        cleared = clear(plan.orders, day_prices(project.settings, book), project.calendar)
        book = replace(book, position=book.position.assuming(cleared.kwh, cleared.block))
    return Results(book, plan)


def stored_results(project: Project, day: date) -> Results:
    """For a day that has signals: its position or, while that is in doubt, the one planned on."""
    with project.store.read() as connection:
        book = load_book(connection, project.settings, day)
    if book.basis and book.is_in_doubt:
        planned_kwh = book.basis.followed_kwh + book.position.kwh - book.followed_kwh
        position = Position(planned_kwh, book.position.assumed, book.position.block)
        spot = book.spot_per_mwh if book.basis.spot_per_mwh is None else book.basis.spot_per_mwh
        book = replace(book, position=position, spot_per_mwh=spot)
    return Results(book, _plan_of(book))


def plan_prices(
    project: Project, fleet: Fleet, results: Results, on_new_terms: bool = False
) -> Planned:
    book, settings = results.book, project.settings
    with project.store.read() as connection:
        conditions = load_conditions(connection, project.calendar, fleet.day)
        agreed = load_terms(connection, settings, fleet, on_new_terms)
    day = signal_day(
        replace(fleet, contracts=agreed.contracts),
        results.plan,
        Purchase(book.position.kwh, book.position.block),
        day_prices(settings, book),
        conditions,
        with_flat_price(settings.signals, agreed.flat_price_per_mwh),
        settings.grid,
        settings.intraday,
    )
    agreed = replace(agreed, probed=day.probed)
    return Planned(book, agreed, day.price_per_mwh, day.for_grid_kwh, day.notes)


def takes_new_terms(project: Project, book: DayBook, now: datetime, replace: bool) -> bool:
    """A first plan does, and one that a person replaces, unless the day has begun or is settled."""
    with project.store.read() as connection:
        is_settled = bool(settlements.versions(connection, book.day))
    is_closed = is_settled or project.calendar.day_at(now) == book.day
    return (replace or book.basis is None) and not is_closed


def record_signals(
    project: Project, fleet: Fleet, planned: Planned, now: datetime, replace: bool
) -> bool:
    """Store the prices with what they rest on, and queue them. False if another run was quicker."""
    book, settings = planned.book, project.settings
    with project.store.write() as connection:
        signal_runs.lock(connection)
        if not replace and not needs_a_plan(
            settings, load_book(connection, settings, book.day), now
        ):
            return False
        _fix_terms(connection, fleet, planned.terms, now)
        prices = _without_the_past(connection, fleet, planned.prices, now)
        if not publish_signals(connection, settings, fleet, prices, Cause.PLAN, now):
            raise MissingDataError(f"no period of {fleet.day} is left to send a price for")
        basis = PlanBasis(book.followed_kwh, book.spot_per_mwh)
        purchases.save(connection, book.day, book.position, basis, planned.for_grid_kwh)
        _mark_cleared(connection, book)
        alerts.resolve(connection, fleet.day, AlertKind.FALLBACK_PRICE, AlertKind.SIGNAL_FAILED)
    return True


def send_signals(project: Project) -> None:
    relay(project, Kind.SIGNALS)
    relay(project)


def report_signals(project: Project, day: date, kept: bool, notes: tuple[str, ...]) -> Report:
    with project.store.read() as connection:
        run, strangers = signal_runs.last_plan(connection, day), unregistered_warning(connection)
        book = load_book(connection, project.settings, day)
    assert run is not None
    assert book.basis is not None
    heading = f"Signals for {day} (revision {run.revision}): {run.assets:,} assets, to use the"
    if book.outdated:
        lines = [f"{heading} {mwh(book.basis.followed_kwh)} that they were planned for."]
        notes += (sentence(book.outdated.reason),)
    else:
        how = "are assumed to be" if book.position.assumed.any() else "were"
        lines = [f"{heading} {mwh(book.position.kwh)} that {how} bought.", _origin(book.position)]
    if kept:
        lines.append("These signals were published before; --replace makes a new revision.")
    if has_ended(project.calendar, day, run.made_at):
        notes += ("The day is over, yet the models will take these prices as the ones shown.",)
    if book.placed and book.placed.state == BidState.FAILED:
        notes += (
            "The bid was never submitted, so the fleet may be steered to what no one bought.",
        )
    doubts = (sentence(doubt.reason) for doubt in book.doubts)
    return Report("\n".join(lines), (*notes, *doubts, *strangers))


def _plan_of(book: DayBook) -> BidPlan | None:
    bid = book.placed or (book.bids[-1] if book.bids else None)
    return BidPlan.from_bytes(bid.plan) if bid else None


def _origin(position: Position) -> str:
    block = f" Accepted block: {position.block}." if position.block else ""
    if not position.assumed.any():
        return f"The purchase is that of the trades sent.{block}"
    return (
        "No trades were sent, so the bid was cleared against the published prices, and the"
        f" purchase is assumed.{block}"
    )


def _mark_cleared(connection: sa.Connection, book: DayBook) -> None:
    """Only trades show that a bid which seemed to fail has reached the exchange after all."""
    bid, is_traded = book.placed, not np.isnan(book.traded.kwh).any()
    if bid is None and is_traded and book.bids and book.bids[-1].state == BidState.FAILED:
        bid = book.bids[-1]
    if bid and (is_traded or bid.state != BidState.FAILED):
        bids.set_state(connection, bid, BidState.CLEARED, _origin(book.position))


def _fix_terms(connection: sa.Connection, fleet: Fleet, agreed: Terms, now: datetime) -> None:
    """A probe that an asset has begun to see stays one, whatever follows it."""
    registered = assets.load(connection)
    if fleet.calendar.period_at(now) in fleet.periods:
        probed = terms.probed_on(connection, fleet.day)
        agreed = replace(agreed, probed=agreed.probed | [a in probed for a in fleet.asset_ids])
    terms.replace(connection, fleet.day, fleet.asset_ids, agreed, registered)


def _without_the_past(
    connection: sa.Connection, fleet: Fleet, prices: Floats, now: datetime
) -> Floats:
    """In delivery, only the periods ahead, and the present one where it has no price yet.

    A past day is replayed whole.
    """
    present = fleet.calendar.period_at(now)
    if present not in fleet.periods:
        return prices
    sent = load_sent(connection, fleet.calendar, fleet.asset_ids, fleet.periods)
    lacking = np.isnan(sent) & (np.array(fleet.periods) == present)
    return np.where(not_begun(fleet, now) | lacking, prices, np.nan)
