"""A small fleet with a history, ready to be bid, signalled and settled."""

import json
import shutil
import subprocess
import sys
from datetime import date, time, timedelta

import numpy as np
import pytest

from flexcast.flows.steps import bidding, forecasting, settling, signalling, submitting
from flexcast.infra.loading.fleet_day import load_sent
from flexcast.infra.project import Project
from flexcast.infra.settings.toml import SETTINGS_FILE, parse_settings, settings_text
from flexcast.infra.store import alerts
from flexcast.models.calendar import ONE_DAY, MarketCalendar
from flexcast.models.simulation import synthetic
from tests.projects import send, stream

TABLE = {"zone": "DK1", "timezone": "Europe/Copenhagen", "country": "DK", "period": 60}
CALENDAR = MarketCalendar("Europe/Copenhagen", 60, "DK")
DAY = date(2024, 4, 24)
PERIODS = CALENDAR.periods_of(DAY)
EVE = CALENDAR.moment(DAY - ONE_DAY, time(11))
MAX_KW = {"office": 1000.0, "pump": 2000.0, "store": 1500.0}
FLAT = 80.0


def during(hour, minute=0):
    return CALENDAR.moment(DAY, time(hour, minute))


def rows(calendar, periods, field, values, **fields):
    minutes = calendar.period_minutes
    return [
        {"start": calendar.start_of(p).isoformat(), "minutes": minutes, field: value, **fields}
        for p, value in zip(periods, np.broadcast_to(values, len(periods)).tolist(), strict=True)
    ]


def send_history(project, day, days=21, spot=synthetic.spot_per_mwh):
    """Up to the day's start. The office ignores prices; the others use more when it is cheap."""
    calendar, random = project.calendar, np.random.default_rng(0)
    periods = range(
        calendar.periods_of(day - timedelta(days)).start, calendar.periods_of(day).start
    )
    send(project, "assets", [{"asset_id": name, "max_kw": kw} for name, kw in MAX_KW.items()])
    send(
        project,
        "prices",
        rows(calendar, periods, "price_per_mwh", spot(calendar, periods), zone="DK1"),
    )
    hours = np.arange(len(periods)) * calendar.period_hours
    for name, max_kw in MAX_KW.items():
        knots = np.arange(0, hours[-1] + 3, 3)
        swing = np.interp(hours, knots, random.normal(0, 35, len(knots))).round(2)
        share = 0.5 + 0.1 * np.sin(hours / 24 * 2 * np.pi) + random.normal(0, 0.01, len(hours))
        share -= 0 if name == "office" else 0.25 * np.tanh(swing / 50)
        kwh = share * max_kw * calendar.period_hours
        send(
            project,
            "signals",
            rows(calendar, periods, "price_per_mwh", FLAT + swing, asset_id=name),
        )
        send(project, "readings", rows(calendar, periods, "kwh", kwh, asset_id=name))
    stream(project)


@pytest.fixture(scope="session")
def _fleet_directory(tmp_path_factory):
    with Project.create(tmp_path_factory.mktemp("fleet"), TABLE) as project:
        send_history(project, DAY)
    return project.directory


@pytest.fixture
def new_fleet(_fleet_directory, tmp_path):
    """Makes copies of a project with three weeks of history before `DAY`; keywords are settings."""
    made = []

    def make(**settings):
        directory = shutil.copytree(_fleet_directory, tmp_path / f"fleet {len(made)}, 100%20ø?")
        (directory / SETTINGS_FILE).write_text(settings_text(TABLE | settings))
        made.append(Project(directory, parse_settings(TABLE | settings, "the test")))
        return made[-1]

    yield make
    for project in made:
        project.close()


@pytest.fixture
def fleet(new_fleet):
    return new_fleet()


def send_day(project, topic, field, values, day=DAY, **fields):
    send(
        project,
        topic,
        rows(project.calendar, project.calendar.periods_of(day), field, values, **fields),
    )
    stream(project)


def send_prices(project, day=DAY):
    prices = synthetic.spot_per_mwh(project.calendar, project.calendar.periods_of(day))
    send_day(project, "prices", "price_per_mwh", prices, day, zone="DK1")
    return prices


def bid(project, day=DAY, replaced=None):
    """The bid flow's steps, without Prefect. Likewise `signal` and `settle`."""
    fleet, history = (
        forecasting.forecast_fleet(project, day),
        bidding.load_market_history(project, day),
    )
    plan = bidding.plan_orders(project, fleet, history)
    bidding.enforce_limits(project, plan, EVE)
    submitting.submit_orders(
        project, bidding.record_bid(project, fleet, history, plan, replaced, EVE), EVE
    )
    return bidding.stored_bid(project, day)


def signal(project, day=DAY, now=EVE, replace=False):
    results, fleet = (
        signalling.read_results(project, day, now),
        forecasting.forecast_fleet(project, day),
    )
    planned = signalling.plan_prices(project, fleet, results)
    made = signalling.record_signals(project, fleet, planned, now, replace)
    signalling.send_signals(project)
    return signalling.report_signals(project, day, not made, planned.notes)


def settle(project, day=DAY):
    delivery = settling.read_delivery(project, day)
    bills = settling.bill_customers(delivery)
    totals = settling.settle_fleet(delivery, bills, EVE)
    settled = settling.record_settlement(project, delivery, totals, bills)
    return settled, settling.report_settlement(project, delivery, settled)


def trade(project):
    bid(project)
    send_prices(project)
    return signal(project)


def sent(project, asset_id, day=DAY):
    with project.store.read() as connection:
        calendar = project.calendar
        return load_sent(connection, calendar, [asset_id], calendar.periods_of(day))[0]


def published(project, topic):
    return [json.loads(value) for value in project.log.read(topic, 0, 0, 1_000_000).values]


def revisions(project):
    """flexcast's own messages on the signals topic."""
    return [message for message in published(project, "signals") if "revision" in message]


def alert_kinds(project):
    with project.store.read() as connection:
        return [alert.kind for alert in alerts.standing(connection, int(EVE.timestamp()))]


def command(*arguments):
    return [sys.executable, "-P", "-m", "flexcast.cli", *map(str, arguments)]


def run(*arguments, **options):
    """The command in a process of its own, as Prefect needs."""
    return subprocess.run(command(*arguments), capture_output=True, text=True, **options)
