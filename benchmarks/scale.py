"""Time and memory of a trading day for a large fleet of homes, at 15 minutes.

It runs on Kafka and PostgreSQL, as a fleet of this size would: with several stream processes, and
one message for each home and day. Fifty simulated homes, two in five with panels, go through the
stream for 35 days under the spot price. Their rows are then copied under other ids. Each command is
run as a user runs it, so its start is included. CPU time is the command's and its children's; the
database's is apart. Peak memory is that of all its processes together. The peer is the least that
`signal` can cost: publishing as many messages, and nothing else.

    python -m benchmarks.scale [--homes N ...] [--workers 2] [--per-period] [--search-all]
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from itertools import chain
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from benchmarks.copies import multiply, with_copies
from benchmarks.usage import resident_bytes, server_cpu_s
from flexcast.flows.steps import refitting
from flexcast.flows.steps.expecting import renew_expectation
from flexcast.flows.steps.forecasting import issue_outlooks
from flexcast.infra.messages.encoding import encode, per_period
from flexcast.infra.messages.timestamps import format_time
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
from flexcast.infra.services.kafka_broker import LocalKafka
from flexcast.infra.services.postgres import LocalPostgres
from flexcast.infra.settings.toml import SETTINGS_FILE, settings_text
from flexcast.infra.store import tallies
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
ORIGINALS, SHARE_WITH_PANELS = 50, 0.4
SAMPLE_SECONDS = 0.5


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--homes", type=int, nargs="+", default=[10_000, 100_000])
    parser.add_argument("--workers", type=int, default=2, help="stream processes")
    parser.add_argument("--per-period", action="store_true", help="publish a message a period")
    parser.add_argument("--search-all", action="store_true", help="time `refit --all` too")
    options = parser.parse_args()
    for homes in options.homes:
        with (
            tempfile.TemporaryDirectory() as folder,
            LocalKafka(Path(folder)) as kafka,
            LocalPostgres() as postgres,
        ):
            topics = {"kafka": kafka.address, "batched_output": not options.per_period}
            table = SETTINGS | {"database": postgres.url(), "topics": topics}
            with Project.create(Path(folder) / "project", table) as project:
                set_up(project, homes)
                print(f"\n| {homes:,} homes | Time, s | CPU, s | The database's, s | Peak GB |")
                print("|---|---|---|---|---|")
                measure(project.directory, table, postgres, options)
                print(f"| Peer: publishing alone | {publish_alone(project, homes):.0f} | | | |")


def measure(
    directory: Path, table: dict[str, Any], postgres: LocalPostgres, options: argparse.Namespace
) -> None:
    def row(name: str, *arguments: object, processes: int = 1) -> None:
        before_s = server_cpu_s(postgres)
        wall_s, cpu_s, peak_gb = run_command(directory, arguments, processes)
        cells = f"{wall_s:.0f} | {cpu_s:.0f} | {server_cpu_s(postgres) - before_s:.0f}"
        print(f"| {name} | {cells} | {peak_gb:.2f} |", flush=True)

    def set_envelopes(wanted: bool) -> None:
        text = settings_text(table | {"operations": {"envelopes": wanted}})
        (directory / SETTINGS_FILE).write_text(text, encoding="utf-8")

    row(
        "A day's readings, learning and forecasts",
        "stream",
        "--until-idle",
        processes=options.workers,
    )
    set_envelopes(False)
    row("`bid`, without envelopes", "bid", "--day", DAY)
    row("`signal`", "signal", "--day", DAY)
    row("An intraday order", "intraday", "--day", DAY, "--market", "ida1")
    set_envelopes(True)
    row("The envelopes: `bid` again, with them", "bid", "--day", DAY)
    row("A night's refit", "refit")
    if options.search_all:
        row("A full search for every home", "refit", "--all")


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
    renew_expectation(project, DAY - ONE_DAY, calendar.start_of(past[-per_day]))
    times = homes // ORIGINALS
    multiply(project, times, forecasts_since=DAY - 2 * ONE_DAY)
    multiply_tallies(project, times)
    for name, kwh in zip(fleet.ids, used_kwh, strict=True):
        start = format_time(past[-per_day] * calendar.period_seconds)
        day = {"start": start, "minutes": calendar.period_minutes, "kwh": kwh[-per_day:].tolist()}
        ids = with_copies([name], times)
        messages = ((each.encode(), msgspec.json.encode({"asset_id": each} | day)) for each in ids)
        project.log.publish(Kind.READINGS, messages)


def multiply_tallies(project: Project, times: int) -> None:
    """Those of the days that ended before the last 24 hours, which a live project would have."""
    with project.store.write() as connection:
        kept = tallies.load(connection, date.min, DAY)
        in_kwh = ("baseline_kwh", "expected_kwh", "miss_kwh", "panels_kwh")
        scaled = {
            day: replace(tally, **{name: times * getattr(tally, name) for name in in_kwh})
            for day, tally in kept.items()
        }
        tallies.save(connection, scaled)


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


def run_command(
    directory: Path, arguments: Sequence[object], processes: int
) -> tuple[float, float, float]:
    """Wall seconds, CPU seconds and peak GB."""
    words = [sys.executable, "-m", "flexcast.cli", "-C", *map(str, (directory, *arguments))]
    began, before, peak_bytes = time.perf_counter(), os.times(), 0
    running = [subprocess.Popen(words, stdout=subprocess.DEVNULL) for _ in range(processes)]
    while alive := [process.pid for process in running if process.poll() is None]:
        peak_bytes = max(peak_bytes, resident_bytes(alive))
        time.sleep(SAMPLE_SECONDS)
    if any(process.returncode for process in running):
        raise SystemExit(f"{' '.join(words)} failed")
    after = os.times()
    cpu_s = (
        after.children_user + after.children_system - before.children_user - before.children_system
    )
    return time.perf_counter() - began, cpu_s, peak_bytes / 1e9


def publish_alone(project: Project, homes: int) -> float:
    fields = {"asset_id": "home-00000", "start": "2025-05-06T22:00:00Z", "minutes": 15}
    prices = np.random.default_rng(0).uniform(0, 200, (homes, project.calendar.periods_per_day))
    days = (
        msgspec.json.encode(fields | {"price_per_mwh": row.tolist()}) for row in prices.round(2)
    )
    values = (
        days
        if project.settings.topics.batched_output
        else chain.from_iterable(map(per_period, days))
    )
    began = time.perf_counter()
    project.log.publish("models", ((b"home-00000", value) for value in values))
    return time.perf_counter() - began


if __name__ == "__main__":
    main()
