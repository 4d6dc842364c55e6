"""Keep the prices that have been sent in step with what they rest on."""

from dataclasses import replace
from datetime import date, datetime

import numpy as np
import sqlalchemy as sa

from flexcast.flows.steps import signalling
from flexcast.flows.steps.expecting import renew_expectation
from flexcast.flows.steps.forecasting import fleet_to_trade
from flexcast.flows.steps.readiness import needs_a_plan
from flexcast.infra.loading.day_book import load_book, may_be_outdated
from flexcast.infra.loading.fleet_day import fleet_of, load_sent, policy_on
from flexcast.infra.project import Project
from flexcast.infra.publishing.signals import not_begun, publish_signals, relay
from flexcast.infra.records import Kind
from flexcast.infra.store import assets, signal_runs
from flexcast.infra.store.signal_runs import Cause
from flexcast.models.arrays import Floats
from flexcast.models.calendar import ONE_DAY, MarketCalendar
from flexcast.models.control.signals import fallback_signals
from flexcast.models.errors import MissingDataError
from flexcast.models.fleet.day import Fleet


def open_days(connection: sa.Connection, calendar: MarketCalendar, now: datetime) -> list[date]:
    """Today and tomorrow, and any later day whose signals were made early."""
    today = calendar.day_at(now)
    return sorted({today, today + ONE_DAY, *signal_runs.days_since(connection, today)})


def follow_inputs(project: Project, now: datetime) -> list[str]:
    """Plan again where trades or prices have changed. Returns what was done.

    What cannot be planned, because it is in doubt or incomplete, is left for `status` to tell.
    """
    settings, messages = project.settings, []
    with project.store.read() as connection:
        days = open_days(connection, project.calendar, now)
        changed = [day for day in days if may_be_outdated(connection, settings, day)]
        books = [load_book(connection, settings, day) for day in changed]
    for book in books:
        if not (book.outdated and needs_a_plan(settings, book, now)):
            continue
        try:
            results = signalling.read_results(project, book.day, now)
        except MissingDataError:
            continue
        fleet = fleet_to_trade(project, book.day, now)
        planned = signalling.plan_prices(project, fleet, results)
        if signalling.record_signals(project, fleet, planned, now, replace=False):
            messages.append(f"{book.outdated.reason}, so the periods ahead have new ones")
            renew_expectation(project, book.day, now, fleet)
    if messages:
        relay(project, Kind.SIGNALS)
    return messages


def release_leavers(project: Project, now: datetime) -> None:
    """An asset that leaves after its prices were sent gets the flat one in their place.

    A price cannot be taken back from a controller, and this one steers it no longer.
    """
    with project.store.read() as connection:
        days = open_days(connection, project.calendar, now)
        due = [day for day in days if _leavers(project, connection, day, now) is not None]
    for day in due:
        with project.store.write() as connection:
            signal_runs.lock(connection)
            if found := _leavers(project, connection, day, now):
                publish_signals(connection, project.settings, *found, Cause.LEFT, now)
        relay(project, Kind.SIGNALS)
        renew_expectation(project, day, now)


def _leavers(
    project: Project, connection: sa.Connection, day: date, now: datetime
) -> tuple[Fleet, Floats] | None:
    calendar, settings = project.calendar, project.settings
    gone = assets.leaving_before(
        connection, calendar.periods_of(day).stop * calendar.period_seconds
    )
    if not gone:
        return None
    fleet = fleet_of(connection, settings, day, gone, outlooks={})
    sent = load_sent(connection, calendar, fleet.asset_ids, fleet.periods)
    flat = fallback_signals(fleet, policy_on(connection, settings, day))
    due = ~fleet.active & not_begun(fleet, now) & ~np.isnan(sent) & (sent != flat)
    return (replace(fleet, active=due), flat) if due.any() else None
