"""Two stream processes against one, on the same Kafka and PostgreSQL.

Each turn has a day of readings, and lasts until its forecasts are published. The day is sent in one
Kafka transaction, so the processes see none of it until all of it is there.
"""

import time

from kafka import KafkaProducer

from benchmarks.stream.fleet import DAY, MeteredFleet
from flexcast.pipelines.source import find_backlog


def measure(fleet: MeteredFleet) -> None:
    readings = len(fleet.asset_ids) * DAY
    one_s, two_s = (_day_s(fleet, workers) for workers in (1, 2))
    print("| Workers | Readings a second | Against one |\n|---|---|---|")
    print(f"| 1 | {readings / one_s:,.0f} | |")
    print(f"| 2 | {readings / two_s:,.0f} | {one_s / two_s:.2f}× |")


def _day_s(fleet: MeteredFleet, workers: int) -> float:
    with fleet.streaming(workers):
        fleet.send_days(1)  # Each process loads its compiled kernels.
        _work_off(fleet)
        _send_day_at_once(fleet)
        began = time.perf_counter()
        _work_off(fleet)
        return time.perf_counter() - began


def _send_day_at_once(fleet: MeteredFleet) -> None:
    topics = fleet.project.settings.topics
    with KafkaProducer(
        bootstrap_servers=topics.brokers,
        transactional_id="benchmark",
        transaction_timeout_ms=600_000,
        batch_size=128_000,
        linger_ms=1_000,
    ) as producer:
        producer.init_transactions()
        producer.begin_transaction()
        for key, value in fleet.next_readings(DAY):
            producer.send(topics.full_name("readings"), value, key)
        producer.commit_transaction()
    while not find_backlog(fleet.project).messages:
        time.sleep(0.01)


def _work_off(fleet: MeteredFleet) -> None:
    fleet.wait_until_stored()
    fleet.wait_until_published()
