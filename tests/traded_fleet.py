"""A simulated fleet that has been through the whole loop, for tests of what a person reads."""

import csv
import io
from datetime import date, timedelta

import numpy as np
import pytest
from typer.testing import CliRunner

from flexcast.cli.app import app
from flexcast.flows.steps import bidding, envelope_publishing, forecasting, settling, signalling
from flexcast.infra.project import Project
from flexcast.infra.store import series
from flexcast.models.calendar import ONE_DAY
from flexcast.models.simulation import synthetic
from flexcast.models.simulation.fleets import mixed_fleet
from tests.projects import hourly, send, stream

LAST_DAY = date(2024, 10, 27)
"""The last with readings. It has 25 hours, and the day after it is bid and signalled."""
DANISH = {"zone": "DK1", "timezone": "Europe/Copenhagen", "country": "DK", "period": 60}


@pytest.fixture(scope="session")
def traded(tmp_path_factory):
    """A project that tests only read. Two of its assets have names that ask for trouble."""
    fleet = {asset.asset_id: asset for asset in mixed_fleet(timedelta(hours=1))}
    names = {"tower": "tower-1", "<script>": "building-1", "=1+1": "load-1"}
    assets = {name: fleet[original] for name, original in names.items()}
    with traded_project(tmp_path_factory.mktemp("traded"), assets) as project:
        yield project


def flexcast(project, *arguments):
    words = ["-C", str(project.directory), *map(str, arguments)]
    return CliRunner().invoke(app, words, catch_exceptions=False)


def exported(project, *arguments):
    return list(csv.DictReader(io.StringIO(flexcast(project, "export", *arguments).stdout)))


def traded_project(directory, assets, traded_days=2, warmup_days=20):
    """`assets` maps ids to simulated assets, which see the spot price until trading begins."""
    project = Project.create(directory, DANISH)
    calendar = project.calendar
    days = [LAST_DAY - n * ONE_DAY for n in reversed(range(-1, traded_days))]
    now = calendar.periods_of(days[0] - timedelta(days=warmup_days)).start
    _send_inputs(project, assets, range(now, calendar.periods_of(days[-1]).stop), days[0])
    for day in days:
        now = _meter(project, assets, range(now, calendar.signal_period(day)))
        _trade(project, day)
    _meter(project, assets, range(now, calendar.periods_of(LAST_DAY).stop))
    for day in days[:-1]:
        settle(project, day)
    return project


def settle(project, day):
    delivery = settling.read_delivery(project, day)
    bills, now = (
        settling.bill_customers(delivery),
        project.calendar.start_of(delivery.day.fleet.periods.stop),
    )
    settling.record_settlement(
        project, delivery, settling.settle_fleet(delivery, bills, now), bills
    )


def _send_inputs(project, assets, periods, first_traded):
    calendar = project.calendar
    start, spot = calendar.start_of(periods.start), synthetic.spot_per_mwh(calendar, periods)
    send(project, "assets", [{"asset_id": name, "max_kw": a.max_kw} for name, a in assets.items()])
    imbalance = synthetic.imbalance_per_mwh(calendar, periods)
    for topic, prices in {"prices": spot, "imbalance": imbalance}.items():
        rows = hourly("DK1", prices, start, "price_per_mwh")
        send(project, topic, [{"zone": row.pop("asset_id"), **row} for row in rows])
    weather = hourly("", synthetic.period_temperature_c(calendar, periods), start)
    send(project, "weather", [{"time": w["start"], "temperature_c": w["kwh"]} for w in weather])
    shown = spot[: calendar.periods_of(first_traded).start - periods.start]
    for name in assets:
        send(project, "signals", hourly(name, shown, start, "price_per_mwh"))
    stream(project)


def _meter(project, assets, periods):
    calendar = project.calendar
    visible = range(periods.start, calendar.published_until(periods[-1]))
    for name, asset in assets.items():
        with project.store.read() as connection:
            signal = series.load(connection, calendar, "signals", visible, name)
        seen = [
            signal[n : calendar.published_until(p) - visible.start] for n, p in enumerate(periods)
        ]
        kwh = [asset.step(calendar.start_of(p), s) for p, s in zip(periods, seen, strict=True)]
        send(project, "readings", hourly(name, np.round(kwh, 3), calendar.start_of(periods.start)))
    stream(project)
    return periods.stop


def _trade(project, day):
    now = project.calendar.start_of(project.calendar.issue_period(day))
    fleet, history = (
        forecasting.forecast_fleet(project, day),
        bidding.load_market_history(project, day),
    )
    plan = bidding.plan_orders(project, fleet, history)
    bidding.record_bid(project, fleet, history, plan, None, now)
    envelope_publishing.publish_envelopes(project, day, False)
    results = signalling.read_results(project, day, now)
    planned = signalling.plan_prices(project, fleet, results)
    signalling.record_signals(project, fleet, planned, now, False)
