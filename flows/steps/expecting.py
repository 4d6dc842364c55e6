"""Renew what the fleet is expected to use on a day, from the latest meters, signals and prices."""

from dataclasses import dataclass
from datetime import date, datetime

import numpy as np
import sqlalchemy as sa

from flexcast.flows.steps.forecasting import issued_fleet
from flexcast.infra.loading.day_in_progress import load_day
from flexcast.infra.loading.fleet_day import policy_on
from flexcast.infra.project import Project
from flexcast.infra.settings.toml import Settings
from flexcast.infra.store import expectations, forecasts, hearings, tallies
from flexcast.models.calendar import ONE_DAY
from flexcast.models.control.hearing import Hearing
from flexcast.models.fleet.day import Fleet
from flexcast.models.fleet.progress import DayInProgress
from flexcast.models.fleet.renewal import MEMORY_DAYS, Expectation, renew
from flexcast.models.fleet.tally import Tally
from flexcast.models.trading.correct import hearing_of
from flexcast.models.trading.expect import days_to_tally, tally_day


@dataclass(frozen=True)
class Renewal:
    """A day's expectation, and what was found out about the days that have ended on the way."""

    known: DayInProgress
    expected: Expectation
    ended: dict[date, Tally]
    heard: dict[date, tuple[tuple[str, ...], Hearing]]


def renewal_of(
    connection: sa.Connection, settings: Settings, fleet: Fleet, now: datetime
) -> Renewal | None:
    """None while no asset has a forecast. Nothing is stored."""
    if not fleet.metered.any():
        return None
    calendar = fleet.calendar
    kept = tallies.load(connection, fleet.day - MEMORY_DAYS * ONE_DAY, fleet.day)
    fresh, ended, heard = {}, {}, {}

    def tally(known: DayInProgress | None) -> None:
        if known is None:
            return
        day = known.fleet.day
        fresh[day] = tally_day(known, policy_on(connection, settings, day))
        if known.has_ended:
            ended[day], first = fresh[day], hearings.first_signals(connection, known.fleet)
            if not np.isnan(first).all():
                heard[day] = known.fleet.asset_ids, hearing_of(known, first)

    # A large fleet's day takes a gigabyte, so each is let go before the next is loaded.
    for day in days_to_tally(kept, calendar, fleet.day, calendar.period_at(now)):
        if day != fleet.day:
            tally(_other_day(connection, settings, day, now))
    tally(today := load_day(connection, fleet, now))
    return Renewal(today, renew(kept | fresh, calendar, fleet.day), ended, heard)


def renew_expectation(
    project: Project, day: date, now: datetime, fleet: Fleet | None = None, is_replay: bool = False
) -> Renewal | None:
    """From the forecasts that have been issued. Give the day's fleet if it is loaded.

    What is found out about ended days is kept. So is the expectation, for `status`, which runs no
    model, unless `now` is a past moment that is replayed.
    """
    with project.store.read() as connection:
        if not forecasts.has_any(connection, day):
            return None
        fleet = fleet or issued_fleet(connection, project.settings, day)
        renewal = renewal_of(connection, project.settings, fleet, now)
    if renewal:
        with project.store.write() as connection:
            tallies.save(connection, renewal.ended)
            for ended, (asset_ids, heard) in renewal.heard.items():
                hearings.conclude(connection, ended, asset_ids, heard)
            if not is_replay:
                expectations.save(connection, day, renewal.expected.kwh)
    return renewal


def _other_day(
    connection: sa.Connection, settings: Settings, day: date, now: datetime
) -> DayInProgress | None:
    if not forecasts.has_any(connection, day):
        return None
    fleet = issued_fleet(connection, settings, day)
    return load_day(connection, fleet, now) if fleet.metered.any() else None
