"""Never leave an asset without a price: where none was planned in time, send the flat one."""

from datetime import date, datetime

import numpy as np
import sqlalchemy as sa

from flexcast.infra.loading.day_book import Subject, load_book
from flexcast.infra.loading.fleet_day import load_fleet, load_sent, policy_on
from flexcast.infra.project import Project
from flexcast.infra.publishing.signals import publish_signals, relay
from flexcast.infra.records import Kind
from flexcast.infra.store import alerts, signal_runs
from flexcast.infra.store.alerts import Alert, AlertKind
from flexcast.infra.store.signal_runs import Cause
from flexcast.models.arrays import Bools
from flexcast.models.calendar import ONE_DAY
from flexcast.models.contracts import Contract
from flexcast.models.control.signals import fallback_signals
from flexcast.models.fleet.day import Fleet


def cover_with_flat_prices(project: Project, now: datetime) -> list[str]:
    """Cover the rest of today and, from `fallback_time`, tomorrow. Returns what was covered."""
    calendar = project.calendar
    today = calendar.day_at(now)
    overdue = now >= calendar.moment(today, project.settings.operations.time_of("fallback_time"))
    days = [today, today + ONE_DAY] if overdue else [today]
    messages = [message for day in days if (message := _cover(project, day, now))]
    relay(project, Kind.SIGNALS)
    return messages


def _cover(project: Project, day: date, now: datetime) -> str | None:
    """Assets that joined after the day was planned are ordinary, and raise no alert."""
    settings = project.settings
    with project.store.read() as connection:
        if not _unpriced(connection, load_fleet(connection, settings, day, {}), now).any():
            return None
    with project.store.write() as connection:
        signal_runs.lock(connection)
        fleet = load_fleet(connection, settings, day, outlooks={})
        flat = fallback_signals(fleet, policy_on(connection, settings, day))
        book = load_book(connection, settings, day)
        if not any(doubt.subject == Subject.PRICES for doubt in book.doubts):
            on_spot = fleet.under(Contract.SPOT)[:, None] & ~np.isnan(book.spot_per_mwh)
            flat = np.where(on_spot, book.spot_per_mwh, flat)
        prices = np.where(_unpriced(connection, fleet, now), flat, np.nan)
        run = publish_signals(connection, settings, fleet, prices, Cause.FALLBACK, now)
        if run is None:
            return None
        message = f"{run.assets:,} assets had no price for {day}, and were sent the flat one"
        if signal_runs.last_plan(connection, day) is None:
            alerts.save(connection, Alert(AlertKind.FALLBACK_PRICE, day, run.made_at, message))
        return message


def _unpriced(connection: sa.Connection, fleet: Fleet, now: datetime) -> Bools:
    sent = load_sent(connection, fleet.calendar, fleet.asset_ids, fleet.periods)
    not_over = np.array(fleet.periods) >= fleet.calendar.period_at(now)
    return np.isnan(sent) & fleet.active & not_over
