"""From a period's reading to its asset's updated model, over the 96 periods of a day.

Each period, the whole fleet's readings are published to Kafka at once, and a running
`flexcast stream` works them off. An asset's time runs from the start of that publishing until
another process sees its new state in the store. The day includes 10:00. There, the daily fit and
the forecast follow the update of the live model, and have a column of their own.
"""

import time

import numpy as np
import sqlalchemy as sa

from benchmarks.stream.fleet import UNTIL_TEN, MeteredFleet
from flexcast.infra.store import offsets, states


def period_latencies_s(fleet: MeteredFleet) -> list[float]:
    project, latencies, seen = fleet.project, [], None
    readings = list(fleet.next_readings(1))
    updated = sa.select(sa.func.count()).where(states.table.c.closed_until >= fleet.now)
    began = time.perf_counter()
    project.log.publish("readings", readings)
    while len(latencies) < len(readings):
        time.sleep(0.05)
        with project.store.read() as connection:
            # Counting is slow enough to hold the stream up, so only after a commit.
            if (committed := offsets.load(connection)) != seen:
                count, seen = connection.scalar(updated), committed
                latencies += [time.perf_counter() - began] * (count - len(latencies))
    return latencies


def measure(fleet: MeteredFleet, periods: int, worker_counts: list[int]) -> None:
    print("| Workers | Median s | p99 s | Longest s | Last forecast after 10:00, s |")
    print("|---|---|---|---|---|")
    for workers in worker_counts:
        print(f"| {workers} | {_cells(fleet, periods, workers)} |", flush=True)


def _cells(fleet: MeteredFleet, periods: int, workers: int) -> str:
    fleet.send_until(max(UNTIL_TEN - periods // 2 - 1, 0))
    with fleet.streaming(workers):
        period_latencies_s(fleet)  # Each process loads its compiled kernels.
        latencies_s, finished_s = [], []
        for _ in range(periods):
            fleet.wait_until_published()  # Stands for the quarter-hour until the next readings.
            began = time.perf_counter()
            latencies_s += period_latencies_s(fleet)
            fleet.wait_until_stored()
            finished_s.append(time.perf_counter() - began)
    median, p99, longest = np.quantile(latencies_s, [0.5, 0.99, 1])
    return f"{median:.2f} | {p99:.2f} | {longest:.2f} | {max(finished_s):.1f}"
