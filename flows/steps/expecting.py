"""Renew what the fleet is expected to use on a day, from the latest meters and signals."""

from datetime import date, datetime

import numpy as np
import sqlalchemy as sa

from flexcast.flows.steps.forecasting import issued_fleet
from flexcast.infra.loading.day_in_progress import load_day
from flexcast.infra.project import Project
from flexcast.infra.store import expectations
from flexcast.models.arrays import Floats
from flexcast.models.fleet.answers import expected_kwh
from flexcast.models.fleet.day import Fleet


def expected_use(connection: sa.Connection, fleet: Fleet, now: datetime) -> Floats | None:
    """(T,), or None while no asset has a forecast."""
    if not fleet.metered.any():
        return None
    day = load_day(connection, fleet, now)
    return np.nansum(expected_kwh(fleet, day.sent_per_mwh), axis=0)


def renew_expectation(project: Project, day: date, now: datetime) -> None:
    """Store it for `status`, which runs no model."""
    with project.store.read() as connection:
        kwh = expected_use(connection, issued_fleet(connection, project.settings, day), now)
    if kwh is not None:
        with project.store.write() as connection:
            expectations.save(connection, day, kwh)
