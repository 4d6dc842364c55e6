"""Take the fleet or one asset out of the steering, and put it back."""

from datetime import date, datetime
from itertools import compress

import numpy as np
import sqlalchemy as sa

from flexcast.flows.steps.following import open_days
from flexcast.flows.steps.forecasting import forecast_fleet
from flexcast.flows.steps.signalling import is_signalled, plan_prices, stored_results
from flexcast.flows.steps.step_report import Report
from flexcast.infra.loading.fleet_day import load_fleet, load_sent, policy_on
from flexcast.infra.project import Project
from flexcast.infra.publishing.signals import not_begun, publish_signals, relay
from flexcast.infra.records import Kind
from flexcast.infra.store import assets, pauses, signal_runs, terms
from flexcast.infra.store.pauses import WHOLE_FLEET, Pause
from flexcast.infra.store.signal_runs import Cause
from flexcast.models.arrays import Bools
from flexcast.models.contracts import Contract
from flexcast.models.control.signals import fallback_signals
from flexcast.models.errors import InvalidInputError
from flexcast.models.fleet.day import Fleet


def pause(project: Project, asset_id: str, reason: str, now: datetime) -> Report:
    """Flatten the prices already sent for periods not yet begun, and all that come later."""
    with project.store.write() as connection:
        _check_registered(connection, asset_id)
        signal_runs.lock(connection)
        is_new = pauses.add(connection, Pause(asset_id, int(now.timestamp()), reason))
        days = [
            day
            for day in open_days(connection, project.calendar, now)
            if _flatten(project, connection, day, now)
        ]
    relay(project, Kind.SIGNALS)
    state = "is paused" if is_new else "was paused already"
    summary = f"{_name(asset_id)} {state}: prices are flat, and no flexibility is bid."
    if not days:
        return Report(summary)
    warning = "What was bought for those days stays bought, so expect more imbalance."
    return Report(f"{summary}\n{_revised(days)}", (warning,))


def resume(project: Project, asset_id: str, now: datetime) -> Report:
    """Plan the prices again for the periods not yet begun."""
    with project.store.write() as connection:
        _check_registered(connection, asset_id)
        if not pauses.remove(connection, asset_id):
            whole = WHOLE_FLEET in pauses.load(connection)
            hint = ": the whole fleet is, so use `resume` without an asset" if whole else ""
            raise InvalidInputError(f"{_name(asset_id)} is not paused{hint}")
        still, ahead = pauses.load(connection), open_days(connection, project.calendar, now)
    days = [day for day in ahead if _replan(project, day, asset_id, now)]
    relay(project, Kind.SIGNALS)
    summary = f"{_name(asset_id)} is resumed." + (f"\n{_revised(days)}" if days else "")
    return Report(summary, tuple(f"{_name(other)} is still paused." for other in still))


def _flatten(project: Project, connection: sa.Connection, day: date, now: datetime) -> bool:
    fleet = load_fleet(connection, project.settings, day, outlooks={})
    sent = load_sent(connection, project.calendar, fleet.asset_ids, fleet.periods)
    flat = fallback_signals(fleet, policy_on(connection, project.settings, day))
    paused = fleet.paused & ~fleet.under(Contract.SPOT)
    due = paused[:, None] & not_begun(fleet, now) & ~np.isnan(sent) & (sent != flat)
    prices = np.where(due, flat, np.nan)
    return bool(publish_signals(connection, project.settings, fleet, prices, Cause.PAUSE, now))


def _replan(project: Project, day: date, asset_id: str, now: datetime) -> bool:
    """Firm prices stay as they were last sent."""
    if project.settings.signals.correction == "off" or not is_signalled(project, day):
        return False
    results, fleet = stored_results(project, day), forecast_fleet(project, day)
    planned = plan_prices(project, fleet, results)
    due = (_rows(fleet, asset_id) & ~fleet.paused)[:, None] & not_begun(fleet, now)
    prices = np.where(due, planned.prices, np.nan)
    with project.store.write() as connection:
        probed = compress(fleet.asset_ids, planned.terms.probed & due.any(axis=1))
        terms.mark_probed(connection, day, list(probed))
        return bool(publish_signals(connection, project.settings, fleet, prices, Cause.RESUME, now))


def _rows(fleet: Fleet, asset_id: str) -> Bools:
    return np.array([asset_id in (name, WHOLE_FLEET) for name in fleet.asset_ids])


def _check_registered(connection: sa.Connection, asset_id: str) -> None:
    if asset_id != WHOLE_FLEET and not assets.load(connection, [asset_id]):
        raise InvalidInputError(f"no asset {asset_id!r} is registered")


def _name(asset_id: str) -> str:
    return "The fleet" if asset_id == WHOLE_FLEET else f"Asset {asset_id!r}"


def _revised(days: list[date]) -> str:
    return f"New prices were sent for the periods not yet begun on {', '.join(map(str, days))}."
