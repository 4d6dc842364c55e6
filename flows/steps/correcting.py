"""Correct today's prices as the meters drift from the purchase.

Only the clock that is passed in says what today is. Readings of past days, however they are
replayed, therefore never revise a signal.
"""

from datetime import datetime

import numpy as np
import sqlalchemy as sa

from flexcast.flows.steps.expecting import Renewal, renew_expectation
from flexcast.flows.steps.readiness import is_traded
from flexcast.infra.loading.day_book import load_book
from flexcast.infra.loading.fleet_day import policy_on
from flexcast.infra.project import Project
from flexcast.infra.publishing.signals import publish_signals, relay
from flexcast.infra.records import Kind
from flexcast.infra.settings.toml import Settings
from flexcast.infra.store import alerts, hearings, purchases, signal_runs
from flexcast.infra.store.alerts import AlertKind
from flexcast.infra.store.signal_runs import Cause, SignalRun
from flexcast.models.arrays import Floats
from flexcast.models.trading.correct import Target, correct_day
from flexcast.models.trading.timetable import Step, last_occasion


def correct_prices(project: Project, now: datetime) -> SignalRun | None:
    """Renew today's expectation, and revise the periods not yet begun, at most once an hour."""
    settings, day = project.settings, project.calendar.day_at(now)
    with project.store.read() as connection:
        runs = signal_runs.of_day(connection, day)
    renewal = renew_expectation(project, day, now) if is_traded(project, day) else None
    if not renewal or settings.signals.correction == "off" or not _is_due(settings, runs, now):
        return None
    if run := _revise(project, renewal, runs, now):
        renew_expectation(project, day, now, renewal.known.fleet)
    return run


def _revise(
    project: Project, renewal: Renewal, runs: list[SignalRun], now: datetime
) -> SignalRun | None:
    """Unless other prices have gone out since `runs`, on which the renewal rests."""
    settings, fleet, day = project.settings, renewal.known.fleet, renewal.known.fleet.day
    with project.store.read() as connection:
        changes = _changes(connection, settings, renewal)
    with project.store.write() as connection:
        signal_runs.lock(connection)
        if signal_runs.of_day(connection, day) != runs:
            return None
        run = publish_signals(connection, settings, fleet, changes, Cause.CORRECTION, now)
        revised = np.count_nonzero(~np.isnan(changes), axis=1) > 0
        hearings.begin(connection, fleet, renewal.known.sent_per_mwh, revised)
        alerts.resolve(connection, day, AlertKind.CORRECTION_FAILED)
    relay(project, Kind.SIGNALS)
    return run


def _is_due(settings: Settings, runs: list[SignalRun], now: datetime) -> bool:
    corrected_at = [run.made_at for run in runs if run.cause == Cause.CORRECTION]
    planned = any(run.cause == Cause.PLAN for run in runs)
    turn = last_occasion(settings.scheduled[Step.CORRECT], settings.calendar, now)
    return planned and max(corrected_at, default=0) < turn.due.timestamp()


def _changes(connection: sa.Connection, settings: Settings, renewal: Renewal) -> Floats:
    """(A, T): the revised prices, and NaN where the ones sent still hold.

    They all hold while the position is in doubt, so that a wrong file steers nobody.
    """
    fleet = renewal.known.fleet
    book = load_book(connection, settings, fleet.day)
    if book.basis is None or book.is_in_doubt:
        return np.full(fleet.active.shape, np.nan)
    for_grid_kwh = purchases.for_grid_kwh(connection, fleet.day)
    target = Target(book.position.kwh, for_grid_kwh, renewal.expected)
    revisable, policy = (
        hearings.recent(connection, fleet).revisable,
        policy_on(connection, settings, fleet.day),
    )
    return correct_day(renewal.known, target, revisable, policy, settings.intraday)
