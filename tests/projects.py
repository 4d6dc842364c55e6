"""Small projects, fed through their topics as any client would feed them."""

import json
from datetime import UTC, datetime, timedelta
from itertools import count

import numpy as np
import pytest

from flexcast.infra.project import Project
from flexcast.infra.store import assets, forecasts, meters
from flexcast.models.learning.outlook import Outlook
from flexcast.models.metering.quality import Quality
from flexcast.pipelines.local import run_stream

MONDAY = datetime(2024, 4, 1, tzinfo=UTC)
HOUR = timedelta(hours=1)


@pytest.fixture
def new_project(tmp_path):
    """Makes hourly Danish projects; keywords are settings."""
    made, numbers = [], count()

    def make(**settings):
        table = {"zone": "DK1", "timezone": "Europe/Copenhagen", "country": "DK", "period": 60}
        made.append(Project.create(tmp_path / f"project-{next(numbers)}", table | settings))
        return made[-1]

    yield make
    for project in made:
        project.close()


def send(project, topic, messages):
    pairs = ((m.get("asset_id", "DK1").encode(), json.dumps(m).encode()) for m in messages)
    project.log.publish(topic, pairs)


def stream(project):
    return run_stream(project, until_idle=True)


def hourly(asset_id, values, start=MONDAY, field="kwh"):
    return [
        {"asset_id": asset_id, "start": (start + n * HOUR).isoformat(), "minutes": 60, field: value}
        for n, value in enumerate(np.asarray(values, float).tolist())
    ]


def office(days, seed=0):
    """An hourly load with a daily shape and noise, around 20 kWh."""
    hours = np.arange(24 * days)
    return (
        20
        + 8 * np.sin(hours / 24 * 2 * np.pi)
        + np.random.default_rng(seed).normal(size=len(hours))
    )


def stored_intervals(project):
    """{(asset, start): (kWh, quality)} for every period with data."""
    calendar, found = project.calendar, {}
    with project.store.read() as connection:
        spans, registered = meters.extents(connection, calendar), assets.load(connection)
        loaded = meters.load_each(connection, calendar, spans)
    for asset_id, intervals in loaded.items():
        max_kw = registered[asset_id].max_kw if asset_id in registered else None
        rows = zip(spans[asset_id], *intervals.graded(max_kw, calendar.period_hours), strict=True)
        for period, kwh, quality in rows:
            if quality != Quality.MISSING:
                found[asset_id, calendar.start_of(period)] = kwh, Quality(quality).name.lower()
    return found


def stored_forecasts(project):
    """{(asset, day): the stored row}."""
    with project.store.read() as connection:
        ids = assets.load(connection)
        return {(a, row.day): row for a in ids for row in forecasts.of_asset(connection, a)}


def median_kwh(forecast):
    return Outlook.from_bytes(forecast.outlook).p50_kwh
