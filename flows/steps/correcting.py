"""Correct today's prices as the meters drift from the purchase.

Only the clock that is passed in says what today is. Readings of past days, however they are
replayed, therefore never revise a signal.
"""

from datetime import date, datetime

import numpy as np
import sqlalchemy as sa

from flexcast.infra.loading.fleet_day import load_conditions, load_fleet, load_sent, load_used_kwh
from flexcast.infra.project import Project
from flexcast.infra.publishing.signals import publish_signals, relay
from flexcast.infra.records import Kind
from flexcast.infra.settings.toml import Settings
from flexcast.infra.store import alerts, forecasts, purchases, signal_runs
from flexcast.infra.store.alerts import AlertKind
from flexcast.infra.store.signal_runs import Cause, SignalRun
from flexcast.models.arrays import Floats
from flexcast.models.calendar import ONE_DAY
from flexcast.models.fleet.day import Fleet
from flexcast.models.learning.outlook import Outlook
from flexcast.models.market.auction import Purchase
from flexcast.models.trading.correct import DayInProgress, correct_day
from flexcast.models.trading.timetable import READINGS_WAIT


def correct_prices(project: Project, now: datetime) -> SignalRun | None:
    """Publish a revision for the periods not yet begun, at most once an hour."""
    settings, calendar = project.settings, project.calendar
    day = calendar.day_at(now)
    with project.store.read() as connection:
        runs = signal_runs.of_day(connection, day)
        if settings.signals.correction == "off" or not _is_due(runs, now):
            return None
        fleet = _issued_fleet(connection, settings, day)
        changes = _changes(connection, settings, fleet, now)
    with project.store.write() as connection:
        signal_runs.lock(connection)
        if signal_runs.of_day(connection, day) != runs:
            return None
        run = publish_signals(connection, settings, fleet, changes, Cause.CORRECTION, now)
        alerts.resolve(connection, day, AlertKind.CORRECTION_FAILED)
    relay(project, Kind.SIGNALS)
    return run


def _is_due(runs: list[SignalRun], now: datetime) -> bool:
    corrected_at = [run.made_at for run in runs if run.cause == Cause.CORRECTION]
    planned = any(run.cause == Cause.PLAN for run in runs)
    wait_seconds = READINGS_WAIT.total_seconds()
    last_hour, hour = (
        (t - wait_seconds) // 3600 for t in (max(corrected_at, default=0), now.timestamp())
    )
    return planned and last_hour < hour


def _issued_fleet(connection: sa.Connection, settings: Settings, day: date) -> Fleet:
    issued = forecasts.of_day(connection, day)
    outlooks = {name: Outlook.from_bytes(forecast.outlook) for name, forecast in issued.items()}
    return load_fleet(connection, settings, day, outlooks)


def _changes(connection: sa.Connection, settings: Settings, fleet: Fleet, now: datetime) -> Floats:
    """(A, T): the revised prices, and NaN where the ones sent still hold."""
    calendar, ids = fleet.calendar, fleet.asset_ids
    bought = purchases.of_day(connection, calendar, fleet.day)
    if bought is None:
        return np.full(fleet.active.shape, np.nan)
    known = DayInProgress(
        fleet,
        calendar.period_at(now),
        load_sent(connection, calendar, ids, fleet.periods),
        load_sent(connection, calendar, ids, calendar.periods_of(fleet.day + ONE_DAY)),
        load_used_kwh(connection, fleet),
        load_conditions(connection, calendar, fleet.day),
    )
    target = Purchase(bought.kwh + purchases.for_grid_kwh(connection, fleet.day), bought.block)
    return correct_day(known, target, settings.signals)
