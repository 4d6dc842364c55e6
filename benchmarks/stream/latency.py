"""From a period's reading to its asset's updated model, over the 96 periods of a day.

Each period, the whole fleet's readings are published to Kafka at once, and a running
`flexcast stream` works them off. An asset's time runs from the start of that publishing until
another process sees its new state in the store. The day includes 10:00, when forecasts are issued.
"""

import argparse
import time

import numpy as np
import sqlalchemy as sa

from benchmarks.stream.fleet import DAY, MeteredFleet, broker, metered_fleet
from flexcast.infra.store import offsets, outbox, states


def period_latencies_s(fleet: MeteredFleet) -> list[float]:
    project, latencies, seen = fleet.project, [], None
    readings = list(fleet.next_readings(1))
    updated = sa.select(sa.func.count()).where(states.table.c.closed_until >= fleet.now)
    began = time.perf_counter()
    project.log.publish("readings", readings)
    while len(latencies) < len(readings):
        time.sleep(0.02)
        with project.store.read() as connection:
            # Counting is slow enough to hold the stream up, so only after a commit.
            if (committed := offsets.load(connection)) != seen:
                count, seen = connection.scalar(updated), committed
                latencies += [time.perf_counter() - began] * (count - len(latencies))
    return latencies


def wait_until_idle(fleet: MeteredFleet) -> None:
    """Stands for the quarter of an hour until the next readings."""
    while True:
        with fleet.project.store.read() as connection:
            if not outbox.waiting(connection):
                return
        time.sleep(0.2)


def main(assets: int) -> None:
    with broker() as address, metered_fleet(assets, topics={"kafka": address}) as fleet:
        fleet.send_signals(days=5)
        fleet.send_days(2)
        fleet.work_off()
        with fleet.streaming():
            period_latencies_s(fleet)  # The process loads and joins the group.
            by_period = []
            for _ in range(DAY):
                wait_until_idle(fleet)
                by_period.append(period_latencies_s(fleet))
    latencies = np.array(by_period)
    slowest = latencies.max(axis=1).argmax()
    print(f"| {assets:,} assets | Median s | p99 s | Longest s |\n|---|---|---|---|")
    for name, some in {
        "The whole day": latencies,
        "Without its slowest period": np.delete(latencies, slowest, axis=0),
    }.items():
        print(
            f"| {name} | {np.median(some):.2f} | {np.quantile(some, 0.99):.2f} | {some.max():.2f} |"
        )
    ends_at = fleet.project.calendar.start_of(fleet.now - DAY + int(slowest) + 1)
    print(f"\nThe slowest period ends at {ends_at:%H:%M} UTC.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--assets", type=int, default=10_000)
    main(parser.parse_args().assets)
