"""From Kafka to stored state, beside a bare kafka-python loop and Quix Streams.

One day of readings waits in Kafka, after two days of history. flexcast checks and windows them,
updates every model, issues every forecast, and commits to SQLite. The bare loop only parses the
same messages. Quix Streams only sums them per asset and quarter-hour, and is stopped early.
"""

import argparse
import json
import subprocess
import time
import venv
from pathlib import Path

from kafka import KafkaConsumer

from benchmarks.stream.fleet import DAY, broker, metered_fleet

QUIX = "quixstreams==3.28.1"
QUIX_FOLDER = Path(".services/quix")
"""An environment of its own, because Quix Streams and Prefect want different pydantics."""
QUIX_MESSAGES = 200_000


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


def main(assets: int) -> None:
    readings, rates = assets * DAY, {}
    with broker() as address, metered_fleet(assets, topics={"kafka": address}) as fleet:
        fleet.send_signals(days=6)
        fleet.send_days(2)
        fleet.work_off()
        day = list(fleet.next_readings(DAY))
        for topic in ("readings", "peers"):
            fleet.project.log.publish(topic, day)
        del day
        peers, sample = (
            fleet.project.settings.topics.full_name("peers"),
            min(QUIX_MESSAGES, readings),
        )
        bare = rates["Bare kafka-python loop"] = readings / bare_loop_s(address, peers, readings)
        quix = rates["Quix Streams, windowed sum"] = sample / quix_s(address, peers, sample)
        timing = fleet.work_off()
        rates["flexcast, to stored state"] = readings / timing.stored_s
        rates["flexcast, with its forecasts published"] = readings / timing.published_s
        fleet.send_days(1)
        rates["flexcast, to stored state, batched form"] = readings / fleet.work_off().stored_s
    print(f"| {assets:,} assets | Readings/s | Of the bare loop | Of Quix |\n|---|---|---|---|")
    for name, rate in rates.items():
        print(f"| {name} | {rate:,.0f} | {rate / bare:.0%} | {rate / quix:.1f}× |")
    print(f"\nflexcast used {timing.cpu_s:.1f} s of CPU in {timing.published_s:.1f} s.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--assets", type=int, default=10_000)
    main(parser.parse_args().assets)
