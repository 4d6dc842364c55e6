"""From Kafka to stored state, beside a bare kafka-python loop and Quix Streams.

One day of readings waits in Kafka, after `--history-days`. flexcast checks and windows them,
updates every model, issues every forecast, and commits to SQLite. The bare loop only parses the
same messages. Quix Streams only sums them per asset and quarter-hour, and is stopped early.
"""

import argparse
import json
import subprocess
import time
import venv
from pathlib import Path

import sqlalchemy as sa
from kafka import KafkaConsumer

from benchmarks.stream.fleet import DAY, MeteredFleet, broker, metered_fleet
from flexcast.infra.settings.toml import SETTINGS_FILE
from flexcast.infra.store import offsets

QUIX = "quixstreams==3.28.1"
QUIX_FOLDER = Path(".services/quix")
"""An environment of its own, because Quix Streams and Prefect want different pydantics."""
QUIX_MESSAGES = 200_000
BEFORE_TEN = 39
"""The periods from midnight that close before 10:00."""


def bare_loop_s(address: str, topic: str, messages: int) -> float:
    with KafkaConsumer(
        topic, bootstrap_servers=address, auto_offset_reset="earliest", max_poll_records=10_000
    ) as consumer:
        consumer.partitions_for_topic(topic)
        began, left = time.perf_counter(), messages
        while left:
            for records in consumer.poll(timeout_ms=1000).values():
                for record in records:
                    json.loads(record.value)
                left -= len(records)
        return time.perf_counter() - began


def quix_s(address: str, topic: str, messages: int) -> float:
    python = QUIX_FOLDER / "bin" / "python"
    if not python.exists():
        venv.create(QUIX_FOLDER, with_pip=True)
    subprocess.run([python, "-m", "pip", "install", "-qq", QUIX], check=True)
    script = Path(__file__).with_name("quix_sum.py")
    return float(subprocess.check_output([python, "-P", script, address, topic, str(messages)]))


def two_processes_s(fleet: MeteredFleet) -> float:
    """From the start of publishing a day, once the two have shared the partitions."""
    settings = fleet.project.directory / SETTINGS_FILE
    settings.write_text(settings.read_text().replace("[topics]", "[topics]\nbatched_output = true"))
    day = list(fleet.next_readings(DAY))
    earlier = _owners(fleet)
    with fleet.streaming(), fleet.streaming():
        while len(_owners(fleet) - earlier) < 2:
            time.sleep(0.2)
        began = time.perf_counter()
        fleet.project.log.publish("readings", day)
        fleet.wait_until_stored()
        return time.perf_counter() - began


def _owners(fleet: MeteredFleet) -> set[str]:
    with fleet.project.store.read() as connection:
        return set(connection.scalars(sa.select(offsets.table.c.owner)))


def flexcast_rates(fleet: MeteredFleet) -> dict[str, float]:
    """Readings a second: for the day that waits, and then for the days after it."""
    assets, day = len(fleet.asset_ids), fleet.work_off()
    fleet.project.log.publish("readings", fleet.next_readings(BEFORE_TEN))
    night = fleet.work_off()
    fleet.send_days(1)
    batched = fleet.work_off()
    return {
        "flexcast, a whole day": assets * DAY / day.stored_s,
        "the same, until its forecasts are published": assets * DAY / day.published_s,
        "the hours without the daily fit and forecast": assets * BEFORE_TEN / night.stored_s,
        "a whole day, sent in the batched form": assets * DAY / batched.stored_s,
        "a whole day, two processes, batched output": assets * DAY / two_processes_s(fleet),
    }


def main(assets: int, history_days: int) -> None:
    readings, sample = assets * DAY, min(QUIX_MESSAGES, assets * DAY)
    with broker() as address, metered_fleet(assets, topics={"kafka": address}) as fleet:
        fleet.send_signals(days=history_days + 6)
        fleet.send_days(history_days)
        fleet.work_off()
        day = list(fleet.next_readings(DAY))
        for topic in ("readings", "peers"):
            fleet.project.log.publish(topic, day)
        del day
        peers = fleet.project.settings.topics.full_name("peers")
        bare = readings / bare_loop_s(address, peers, readings)
        quix = sample / quix_s(address, peers, sample)
        rates = {"Bare kafka-python loop": bare, "Quix Streams": quix} | flexcast_rates(fleet)
    print(f"| {assets:,} assets | Readings/s | Of the bare loop | Of Quix |\n|---|---|---|---|")
    for name, rate in rates.items():
        print(f"| {name} | {rate:,.0f} | {rate / bare:.0%} | {rate / quix:.1f}× |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--assets", type=int, default=10_000)
    parser.add_argument("--history-days", type=int, default=1)
    options = parser.parse_args()
    main(options.assets, options.history_days)
