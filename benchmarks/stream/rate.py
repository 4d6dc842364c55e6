"""From Kafka to stored state, beside a bare kafka-python loop and Quix Streams.

One day of readings waits in Kafka. flexcast checks and windows them, updates every model, issues
every forecast, and commits to PostgreSQL. The bare loop only parses the same messages. Quix Streams
only sums them per asset and quarter-hour, and is stopped early.
"""

import json
import subprocess
import time
import venv
from pathlib import Path

from kafka import KafkaConsumer

from benchmarks.stream.fleet import DAY, MeteredFleet

QUIX = "quixstreams==3.28.1"
QUIX_FOLDER = Path(".services/quix")
"""An environment of its own, because Quix Streams and Prefect want different pydantics."""
QUIX_MESSAGES = 200_000


def bare_loop_s(address: str, topic: str, messages: int) -> list[float]:
    """By the wall clock, and of CPU."""
    with KafkaConsumer(
        topic, bootstrap_servers=address, auto_offset_reset="earliest", max_poll_records=10_000
    ) as consumer:
        consumer.partitions_for_topic(topic)
        began, cpu_began, left = time.perf_counter(), time.process_time(), messages
        while left:
            for records in consumer.poll(timeout_ms=1000).values():
                for record in records:
                    json.loads(record.value)
                left -= len(records)
        return [time.perf_counter() - began, time.process_time() - cpu_began]


def quix_s(address: str, topic: str, messages: int) -> list[float]:
    python = QUIX_FOLDER / "bin" / "python"
    if not python.exists():
        venv.create(QUIX_FOLDER, with_pip=True)
    subprocess.run([python, "-m", "pip", "install", "-qq", QUIX], check=True)
    script = Path(__file__).with_name("quix_sum.py")
    printed = subprocess.check_output([python, "-P", script, address, topic, str(messages)])
    return [float(seconds) for seconds in printed.split()]


def measure(fleet: MeteredFleet) -> None:
    topics, day = fleet.project.settings.topics, list(fleet.next_readings(DAY))
    for topic in ("readings", "peers"):
        fleet.project.log.publish(topic, day)
    readings, sample = len(day), min(QUIX_MESSAGES, len(day))
    del day
    peers = str(topics.kafka), topics.full_name("peers")
    bare = [readings / seconds for seconds in bare_loop_s(*peers, readings)]
    quix = [sample / seconds for seconds in quix_s(*peers, sample)]
    own = fleet.work_off()
    rates = {
        "Bare kafka-python loop": bare,
        "Quix Streams": quix,
        "flexcast, a whole day": [readings / own.stored_s, readings / own.stored_cpu_s],
        "the same, until its forecasts are published": [
            readings / own.published_s,
            readings / own.published_cpu_s,
        ],
    }
    print("| Readings | A second | Of bare | Of Quix | A CPU second | Of bare | Of Quix |")
    print("|---|---|---|---|---|---|---|")
    for name, rate in rates.items():
        cells = (
            f"{rate[n]:,.0f} | {rate[n] / bare[n]:.0%} | {rate[n] / quix[n]:.1f}×" for n in (0, 1)
        )
        print(f"| {name} | {' | '.join(cells)} |")
    rest = readings / (own.stored_cpu_s - own.learning_cpu_s)
    step_ms = 1000 * own.learning_cpu_s / len(fleet.asset_ids)
    print(
        f"\nThe models' daily step takes {step_ms:.1f} CPU ms"
        f" for each asset, {own.learning_cpu_s / own.stored_cpu_s:.0%} of the day. Without it the"
        f" stream would do {rest:,.0f} readings a CPU second, {rest / bare[1]:.0%} of bare."
    )
