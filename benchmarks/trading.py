"""Time and memory of `bid`, `signal`, a correction, `settle` and `refit`, on 15-minute periods.

Twelve simulated assets go through the stream for a year, and are copied under other ids: with the
whole year for those whose turn it is to be refitted, and for the rest with the five weeks that the
other flows read. Each command is run as a user runs it, so the start of Prefect is included.
The peers are the least that the work can cost: publishing the same signal messages, and calling
the same fits in one process (timed on the twelve, and scaled), with no store and no flow.
Peak memory is that of the largest process; `refit` has one more for each core, up to four.

    python -m benchmarks.trading [--assets N] [--days N]
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from datetime import UTC, date, datetime, timedelta
from datetime import time as wall_time
from pathlib import Path

import numpy as np
import sqlalchemy as sa

from flexcast.flows.steps import refitting
from flexcast.flows.steps.correcting import correct_prices
from flexcast.infra.loading.asset_models import load_models
from flexcast.infra.loading.histories import load_histories
from flexcast.infra.messages.encoding import encode
from flexcast.infra.project import Project
from flexcast.infra.records import Asset, Kind, Prices, Readings, Records
from flexcast.infra.store import assets, forecasts, meters, series, states
from flexcast.models.arrays import Floats
from flexcast.models.backtest.metered_assets import MeteredAssets
from flexcast.models.history import HISTORY_DAYS, RELEARN_DAYS
from flexcast.models.learning import learner
from flexcast.models.simulation.fleets import mixed_fleet
from flexcast.models.simulation.synthetic import spot_per_mwh
from flexcast.pipelines.local import run_stream

DAY = date(2025, 3, 5)
SETTINGS = {"zone": "DK1", "timezone": "Europe/Copenhagen", "country": "DK", "period": 15}

# A child's peak memory starts from its parent's, so the commands get a small parent.
MEASURED = """import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss)"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--assets", type=int, default=10_000)
    parser.add_argument("--days", type=int, default=RELEARN_DAYS, help="of history")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, Project.create(Path(folder), SETTINGS) as project:
        originals = stream_fleet(project, options.days)
        nightly = copy_assets(project, originals, options.assets)
        print(f"{options.assets:,} assets, {nightly:,} of them refitted on {options.days} days")
        print(f"{'':<28}{'wall s':>8}{'CPU s':>8}{'peak MB':>9}")
        run_command(project, "bid", "--day", DAY)
        run_command(project, "signal", "--day", DAY)
        measure("peer: publishing alone", lambda: publish_alone(project, options.assets))
        morning = project.calendar.moment(DAY, wall_time(9, 2))
        measure("one hourly correction", lambda: correct_prices(project, morning))
        run_command(project, "settle", "--day", DAY)
        run_command(project, "refit")
        measure("peer: the fits alone", fits_alone(project, originals), nightly / len(originals))


def stream_fleet(project: Project, days: int) -> list[Asset]:
    """Show the mixed fleet the spot price until the end of `DAY`, refitting it two days before."""
    calendar, fleet = project.calendar, MeteredAssets(mixed_fleet, project.calendar)
    periods = range(calendar.periods_of(DAY - timedelta(days)).start, calendar.periods_of(DAY).stop)
    spot = spot_per_mwh(calendar, range(periods.start, calendar.published_until(periods.stop - 1)))
    used_kwh, split = fleet.use_under(periods, spot), -3 * calendar.periods_per_day
    originals = [Asset(name, float(kw)) for name, kw in zip(fleet.ids, fleet.max_kw, strict=True)]
    send(project, Kind.ASSETS, originals)
    send_series(project, Kind.PRICES, "DK1", periods, spot[: len(periods)])
    for name, kwh in zip(fleet.ids, used_kwh, strict=True):
        send_series(project, Kind.SIGNALS, name, periods, spot[: len(periods)])
        send_series(project, Kind.READINGS, name, periods[:split], kwh[:split])
    run_stream(project, until_idle=True)
    refitting.refit_models(project, originals, datetime.fromtimestamp(0, UTC))
    for name, kwh in zip(fleet.ids, used_kwh, strict=True):
        send_series(project, Kind.READINGS, name, periods[split:], kwh[split:])
    run_stream(project, until_idle=True)
    return originals


def copy_assets(project: Project, originals: list[Asset], count: int) -> int:
    """Returns how many are refitted in a night."""
    names = [f"copy-{number:06}" for number in range(count - len(originals))]
    copies = sorted([*originals, *(Asset(name, 1.0) for name in names)], key=lambda a: a.asset_id)
    nightly = {asset.asset_id for asset in refitting.whose_turn(project, copies)}
    recent = (DAY - date(1970, 1, 1)).days - HISTORY_DAYS - 3
    with project.store.write() as connection:
        for number, name in enumerate(names):
            since = 0 if name in nightly else recent
            for key, wanted in (
                (assets.table.c.asset_id, sa.true()),
                (states.table.c.asset_id, sa.true()),
                (states.learned_table.c.asset_id, sa.true()),
                (forecasts.table.c.asset_id, forecasts.table.c.day == DAY),
                (meters.table.c.asset_id, meters.table.c.day >= since),
                (
                    series.table.c.key,
                    (series.table.c.kind == "signals") & (series.table.c.day >= since),
                ),
            ):
                columns = [sa.literal(name) if c is key else c for c in key.table.c]
                original = originals[number % len(originals)].asset_id
                rows = sa.select(*columns).where(key == original, wanted)
                connection.execute(key.table.insert().from_select(list(key.table.c), rows))
    return len(nightly)


def send(project: Project, kind: Kind, records: Records) -> None:
    project.log.publish(kind, encode(kind, records, "DK1", batched=True))


def send_series(project: Project, kind: Kind, key: str, periods: range, values: Floats) -> None:
    start = np.array(periods) * project.calendar.period_seconds
    spans = np.full(len(start), key, dtype=object), start, start + project.calendar.period_seconds
    is_reading = kind == Kind.READINGS
    send(
        project,
        kind,
        Readings(*spans, values, values * np.nan) if is_reading else Prices(*spans, values),
    )


def publish_alone(project: Project, count: int) -> None:
    fields = {"asset_id": "copy-000000", "start": "2025-03-04T23:00:00Z", "minutes": 15}
    value = json.dumps(fields | {"price_per_mwh": 81.25, "revision": 1}).encode()
    messages = ((b"copy-000000", value) for _ in range(count * project.calendar.periods_per_day))
    project.log.publish("models", messages)


def fits_alone(project: Project, originals: list[Asset]) -> Callable[[], object]:
    with project.store.read() as connection:
        models = load_models(connection, [asset.asset_id for asset in originals])
        now = project.calendar.periods_of(DAY).stop
        histories = load_histories(connection, project.calendar, originals, now, RELEARN_DAYS)
    return lambda: [learner.refit(models[a], histories[a].from_first_reading()) for a in models]


def run_command(project: Project, *arguments: object) -> None:
    words = [sys.executable, "-m", "flexcast.cli", "-C", project.directory, *arguments]
    began = time.perf_counter()
    usage = subprocess.check_output([sys.executable, "-c", MEASURED, *map(str, words)])
    wall, (cpu, peak_kb) = time.perf_counter() - began, map(float, usage.split())
    print(f"{arguments[0]!s:<28}{wall:8.1f}{cpu:8.1f}{peak_kb / 1024:9.0f}", flush=True)


def measure(name: str, work: Callable[[], object], times: float = 1.0) -> None:
    wall, cpu = time.perf_counter(), time.process_time()
    work()
    wall, cpu = times * (time.perf_counter() - wall), times * (time.process_time() - cpu)
    print(f"{name:<28}{wall:8.1f}{cpu:8.1f}", flush=True)


if __name__ == "__main__":
    main()
