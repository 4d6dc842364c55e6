"""Time and memory of a trading day for a large fleet of homes, at 15 minutes, on PostgreSQL.

A few simulated homes, two in five with panels, go through the stream for 35 days under the spot
price. Their rows are then copied under other ids, inside the database, which is what makes a large
project quick to set up. Each command is run as a user runs it, so its start is included. CPU time
is the command's and its children's; the database's is apart. Peak memory is the largest process's.
The peer is the least that `signal` can cost: publishing as many messages, and nothing else.

    python -m benchmarks.scale [--homes N ...] [--batched]
"""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
import time
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import numpy as np
import sqlalchemy as sa

from flexcast.flows.steps import refitting
from flexcast.flows.steps.forecasting import issue_outlooks
from flexcast.infra.messages.encoding import encode
from flexcast.infra.project import Project
from flexcast.infra.records import (
    NOT_DATED,
    Asset,
    Kind,
    Prices,
    Readings,
    Records,
    WeatherSamples,
)
from flexcast.infra.services.postgres import LocalPostgres
from flexcast.infra.store import assets, forecasts, meters, refit_turns, series, states
from flexcast.models.arrays import Floats
from flexcast.models.backtest.metered_assets import MeteredAssets
from flexcast.models.calendar import ONE_DAY
from flexcast.models.history import HISTORY_DAYS
from flexcast.models.simulation import synthetic
from flexcast.models.simulation.fleets import home_fleet
from flexcast.models.weather import IRRADIANCE, TEMPERATURE
from flexcast.pipelines.local import run_stream

DAY = date(2025, 5, 7)
SETTINGS = {"zone": "DK1", "timezone": "Europe/Copenhagen", "country": "DK", "period": 15}
ORIGINALS, SHARE_WITH_PANELS = 10, 0.4
COMMANDS = {
    "a day's readings, learning, forecasts": ("stream", "--until-idle"),
    "bid": ("bid", "--day", DAY),
    "signal": ("signal", "--day", DAY),
    "intraday order": ("intraday", "--day", DAY, "--market", "ida1"),
    "a night's refit": ("refit",),
}

# A child's peak memory starts from its parent's, so the commands get a small parent.
MEASURED = """import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss)"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--homes", type=int, nargs="+", default=[10_000, 100_000])
    parser.add_argument("--batched", action="store_true", help="one message a home and day")
    options = parser.parse_args()
    for homes in options.homes:
        with LocalPostgres() as server, tempfile.TemporaryDirectory() as folder:
            table = {"database": server.url(), "topics": {"batched_output": options.batched}}
            with Project.create(Path(folder), SETTINGS | table) as project:
                set_up(project, homes)
            print(f"{f'{homes:,} homes':<40}{'wall s':>8}{'CPU s':>8}{'database':>9}{'peak MB':>9}")
            database_cpu(server)
            for name, arguments in COMMANDS.items():
                wall, cpu, peak_mb = run_command(Path(folder), *arguments)
                cells = f"{wall:8.1f}{cpu:8.1f}{database_cpu(server):9.1f}{peak_mb:9.0f}"
                print(f"{name:<40}{cells}", flush=True)
            with Project.open(Path(folder)) as project:
                print(f"{'peer: publishing alone':<48}{publish_alone(project, homes):8.1f}")


def set_up(project: Project, homes: int) -> None:
    """Leaves the readings of the 24 hours before `DAY`'s forecast waiting in their topic."""
    calendar, per_day = project.calendar, project.calendar.periods_per_day
    fleet = MeteredAssets(home_fleet(0, ORIGINALS, SHARE_WITH_PANELS), calendar)
    first = calendar.periods_of(DAY - timedelta(HISTORY_DAYS + 2)).start
    past, known = (
        range(first, calendar.issue_period(DAY)),
        range(first, calendar.periods_of(DAY).stop),
    )
    spot = synthetic.spot_per_mwh(calendar, known)
    used_kwh, shown = fleet.use_under(past, spot), known[:-per_day]
    originals = [Asset(name, float(kw)) for name, kw in zip(fleet.ids, fleet.max_kw, strict=True)]
    send(project, Kind.ASSETS, originals)
    send_series(project, Kind.PRICES, "DK1", known, spot)
    send_weather(project, known)
    for name in fleet.ids:
        send_series(project, Kind.SIGNALS, name, shown, spot[: len(shown)])
    for part in slice(-4 * per_day), slice(-4 * per_day, -per_day):
        for name, kwh in zip(fleet.ids, used_kwh, strict=True):
            send_series(project, Kind.READINGS, name, past[part], kwh[part])
        run_stream(project, until_idle=True)
        if part.start is None:
            refitting.refit_models(project, originals, datetime.fromtimestamp(0, UTC))
    issue_outlooks(project, DAY - ONE_DAY)
    copies = homes // ORIGINALS - 1
    copy_assets(project, copies)
    for name, kwh in zip(fleet.ids, used_kwh, strict=True):
        for each in (name, *(f"{name}-{number}" for number in range(1, copies + 1))):
            send_series(project, Kind.READINGS, each, past[-per_day:], kwh[-per_day:])


def copy_assets(project: Project, copies: int) -> None:
    numbers = sa.func.generate_series(1, copies).table_valued("number").render_derived()
    with project.store.write() as connection:
        for key, wanted in (
            (assets.table.c.asset_id, sa.true()),
            (states.table.c.asset_id, sa.true()),
            (states.learned_table.c.asset_id, sa.true()),
            (refit_turns.table.c.asset_id, sa.true()),
            (forecasts.table.c.asset_id, forecasts.table.c.day >= DAY - 2 * ONE_DAY),
            (meters.table.c.asset_id, sa.true()),
            (series.table.c.key, series.table.c.kind == Kind.SIGNALS.value),
        ):
            renamed = sa.func.concat(key, sa.literal_column("'-'"), numbers.c.number)
            rows = sa.select(*(renamed if c is key else c for c in key.table.c))
            rows = rows.select_from(key.table.join(numbers, wanted))
            connection.execute(key.table.insert().from_select(list(key.table.c), rows))
        connection.execute(sa.text("ANALYZE"))


def send(project: Project, kind: Kind, records: Records) -> None:
    project.log.publish(kind, encode(kind, records, "DK1", batched=True))


def send_series(project: Project, kind: Kind, key: str, periods: range, values: Floats) -> None:
    start = np.array(periods) * project.calendar.period_seconds
    spans = np.full(len(start), key, dtype=object), start, start + project.calendar.period_seconds
    is_reading = kind == Kind.READINGS
    records = Readings(*spans, values, values * np.nan) if is_reading else Prices(*spans, values)
    send(project, kind, records)


def send_weather(project: Project, periods: range) -> None:
    calendar = project.calendar
    times, undated = np.array(periods) * calendar.period_seconds, np.full(len(periods), NOT_DATED)
    for name, values in (
        (TEMPERATURE, synthetic.period_temperature_c(calendar, periods)),
        (IRRADIANCE, synthetic.period_irradiance_w_per_m2(calendar, periods)),
    ):
        names = np.full(len(periods), name, dtype=object)
        send(project, Kind.WEATHER, WeatherSamples(times, names, values, undated))


def run_command(directory: Path, *arguments: object) -> tuple[float, float, float]:
    """Wall seconds, CPU seconds and peak MB."""
    words = [sys.executable, "-m", "flexcast.cli", "-C", directory, *arguments]
    began = time.perf_counter()
    usage = subprocess.check_output([sys.executable, "-c", MEASURED, *map(str, words)])
    cpu, peak_kb = map(float, usage.split())
    return time.perf_counter() - began, cpu, peak_kb / 1024


def database_cpu(server: LocalPostgres) -> float:
    """Seconds since the last call. A child's time is told only once it ends, so it is restarted."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    server.stop()
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    server.start()
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def publish_alone(project: Project, homes: int) -> float:
    fields = {"asset_id": "home-00000", "start": "2025-05-06T22:00:00Z", "minutes": 15}
    value = json.dumps(fields | {"price_per_mwh": 81.25, "revision": 1}).encode()
    messages = ((b"home-00000", value) for _ in range(homes * project.calendar.periods_per_day))
    began = time.process_time()
    project.log.publish("models", messages)
    return time.process_time() - began


if __name__ == "__main__":
    main()
