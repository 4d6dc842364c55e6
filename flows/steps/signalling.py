"""Find what was bought for a day, and publish the prices that make the fleet use it."""

from dataclasses import dataclass
from datetime import date, datetime

import numpy as np
import sqlalchemy as sa

from flexcast.flows.steps.readiness import check_signal, day_prices, unregistered_warning
from flexcast.flows.steps.step_report import Report
from flexcast.infra.loading.fleet_day import load_conditions, load_sent
from flexcast.infra.project import Project
from flexcast.infra.publishing.signals import not_begun, publish_signals, relay
from flexcast.infra.records import Kind
from flexcast.infra.store import alerts, bids, purchases, signal_runs
from flexcast.infra.store.alerts import AlertKind
from flexcast.infra.store.bids import BidState
from flexcast.infra.store.purchases import Bought, PurchaseSource
from flexcast.infra.store.signal_runs import Cause
from flexcast.models.arrays import Floats
from flexcast.models.billing import KWH_PER_MWH
from flexcast.models.errors import MissingDataError
from flexcast.models.fleet.day import Fleet
from flexcast.models.market.auction import Purchase, clear
from flexcast.models.market.plan import BidPlan
from flexcast.models.trading.signal import signal_day


@dataclass(frozen=True)
class Results:
    """How the auction went for us."""

    bought: Bought
    spot_per_mwh: Floats
    plan: BidPlan | None
    """None if there are trades but flexcast made no bid."""


@dataclass(frozen=True)
class Planned:
    bought: Bought
    prices: Floats
    """(A, T)."""
    for_grid_kwh: Floats
    """(T,): how far from the purchase the grid's needs take the fleet."""
    notes: tuple[str, ...]


def is_signalled(project: Project, day: date) -> bool:
    with project.store.read() as connection:
        return signal_runs.last_plan(connection, day) is not None


def fallback_is_firm(project: Project, day: date) -> bool:
    """Whether the day has only the fallback's prices, in a project that never revises any."""
    with project.store.read() as connection:
        causes = {run.cause for run in signal_runs.of_day(connection, day)}
    return project.settings.signals.correction == "off" and causes == {Cause.FALLBACK}


def read_results(project: Project, day: date) -> Results:
    """The trades, or else the bid cleared against the day's published prices."""
    check_signal(project, day, replace=True)
    with project.store.read() as connection:
        spot_per_mwh = day_prices(connection, project.settings, day)
        bought = purchases.of_day(connection, project.calendar, day)
        bid = bids.of_day(connection, day)
    plan = BidPlan.from_bytes(bid.plan) if bid else None
    if plan and not (bought and bought.source == PurchaseSource.TRADES):
        cleared = clear(plan.orders, spot_per_mwh, project.calendar)
        bought = Bought(day, PurchaseSource.CLEARED, cleared.block, cleared.kwh)
    if bought is None:
        raise MissingDataError(f"nothing is known to have been bought for {day}")
    return Results(bought, spot_per_mwh, plan)


def stored_results(project: Project, day: date) -> Results:
    """For a day that has signals: what it will be settled on, whatever has been bid since."""
    with project.store.read() as connection:
        spot_per_mwh = day_prices(connection, project.settings, day)
        bought = purchases.of_day(connection, project.calendar, day)
        bid = bids.of_day(connection, day)
    assert bought is not None
    return Results(bought, spot_per_mwh, BidPlan.from_bytes(bid.plan) if bid else None)


def plan_prices(project: Project, fleet: Fleet, results: Results) -> Planned:
    settings, purchase = project.settings, Purchase(results.bought.kwh, results.bought.block)
    with project.store.read() as connection:
        conditions = load_conditions(connection, project.calendar, fleet.day)
    plan, spot = results.plan, results.spot_per_mwh
    day = signal_day(fleet, plan, purchase, spot, conditions, settings.signals, settings.grid)
    return Planned(results.bought, day.price_per_mwh, day.for_grid_kwh, day.notes)


def record_signals(
    project: Project, fleet: Fleet, planned: Planned, now: datetime, replace: bool
) -> bool:
    """Store the purchase and the prices, and queue them. False if another run was quicker."""
    with project.store.write() as connection:
        signal_runs.lock(connection)
        if not replace and signal_runs.last_plan(connection, fleet.day):
            return False
        prices = _without_the_past(connection, fleet, planned.prices, now)
        if not publish_signals(connection, project.settings, fleet, prices, Cause.PLAN, now):
            raise MissingDataError(f"no period of {fleet.day} is left to send a price for")
        purchases.save(connection, planned.bought, planned.for_grid_kwh)
        if bid := bids.of_day(connection, fleet.day):
            _mark_cleared(connection, bid, planned.bought)
        alerts.resolve(connection, fleet.day, AlertKind.FALLBACK_PRICE, AlertKind.SIGNAL_FAILED)
    return True


def send_signals(project: Project) -> None:
    relay(project, Kind.SIGNALS)
    relay(project)


def report_signals(project: Project, day: date, kept: bool, notes: tuple[str, ...]) -> Report:
    with project.store.read() as connection:
        run = signal_runs.last_plan(connection, day)
        bought = purchases.of_day(connection, project.calendar, day)
        bid, strangers = bids.of_day(connection, day), unregistered_warning(connection)
    assert run is not None
    assert bought is not None
    lines = [
        f"Signals for {day} (revision {run.revision}): {run.assets:,} assets, to use the"
        f" {bought.kwh.sum() / KWH_PER_MWH:,.3f} MWh that were bought.",
        _origin(bought),
    ]
    if kept:
        lines.append("These signals were published before; --replace makes a new revision.")
    if run.made_at >= project.calendar.start_of(project.calendar.periods_of(day).stop).timestamp():
        notes += ("The day is over, yet the models will take these prices as the ones shown.",)
    if bid and bid.state == BidState.FAILED:
        notes += (
            "The bid was never submitted, so the fleet may be steered to what no one bought.",
        )
    return Report("\n".join(lines), (*notes, *strangers))


def _origin(bought: Bought) -> str:
    block = f" Accepted block: {bought.block}." if bought.block else ""
    if bought.source == PurchaseSource.TRADES:
        return f"The purchase is that of the trades sent.{block}"
    return f"No trades were sent, so the bid was cleared against the published prices.{block}"


def _mark_cleared(connection: sa.Connection, bid: bids.Bid, bought: Bought) -> None:
    """Published prices say nothing about a bid that never reached the exchange."""
    if bought.source == PurchaseSource.TRADES or bid.state != BidState.FAILED:
        bids.set_state(connection, bid, BidState.CLEARED, _origin(bought))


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
