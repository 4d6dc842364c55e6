"""What a live fleet's stream asks of PostgreSQL, scaled to 100,000 assets.

The readings come a quarter-hour at a time, as they do live. The server's CPU time is read from
Linux's /proc, so other work on the machine counts for little.
"""

import numpy as np
import sqlalchemy as sa

from benchmarks.stream.fleet import DAY, UNTIL_TEN, MeteredFleet
from benchmarks.usage import server_cpu_s
from flexcast.infra.services.postgres import LocalPostgres
from flexcast.models.arrays import Floats

PER_ASSETS = 100_000
PERIOD_SECONDS = 900
ORDINARY_PERIODS = 8


def measure(fleet: MeteredFleet, postgres: LocalPostgres) -> None:
    scale = PER_ASSETS / len(fleet.asset_ids)
    fleet.send_until(UNTIL_TEN - ORDINARY_PERIODS - 1)
    fleet.work_off()
    ordinary = scale * np.mean([_period(fleet, postgres) for _ in range(ORDINARY_PERIODS)], axis=0)
    ten = scale * _period(fleet, postgres)
    rows = {
        "A quarter-hour": ordinary,
        "The one at 10:00": ten,
        "A day": (DAY - 1) * ordinary + ten,
    }
    print(f"| For {PER_ASSETS:,} assets | Server CPU s | Log written, MB |\n|---|---|---|")
    for name, (cpu_s, wal_mb) in rows.items():
        print(f"| {name} | {cpu_s:,.0f} | {wal_mb:,.0f} |")
    limit = PERIOD_SECONDS / ten[0]
    print(
        f"\nAt {limit * PER_ASSETS:,.0f} assets, 10:00 takes one core for its whole quarter-hour,"
        f" and the log takes {limit * ten[1] / PERIOD_SECONDS:,.0f} MB a second."
    )


def _period(fleet: MeteredFleet, postgres: LocalPostgres) -> Floats:
    fleet.project.log.publish("readings", fleet.next_readings(1))
    before = _used(fleet, postgres)
    fleet.work_off()
    return _used(fleet, postgres) - before


def _used(fleet: MeteredFleet, postgres: LocalPostgres) -> Floats:
    """CPU seconds, and megabytes of write-ahead log, since the server started."""
    with fleet.project.store.read() as connection:
        written = connection.scalar(sa.text("SELECT pg_current_wal_lsn() - '0/0'"))
    return np.array([server_cpu_s(postgres), float(written) / 1e6])
