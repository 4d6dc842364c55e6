"""Prints the seconds and CPU seconds that Quix Streams takes to sum readings per quarter-hour.

Usage: quix_sum.py HOST:PORT TOPIC MESSAGES, in an environment that has Quix Streams.
"""

import itertools
import sys
import tempfile
import time
from datetime import datetime, timedelta
from typing import Any

from quixstreams import Application
from quixstreams.dataframe.windows import Sum


def start_ms(reading: dict[str, Any], *_: object) -> int:
    return int(datetime.fromisoformat(reading["start"]).timestamp() * 1000)


def seconds_to_sum(address: str, topic: str, messages: int, state_dir: str) -> list[float]:
    application = Application(
        address, auto_offset_reset="earliest", state_dir=state_dir, loglevel="ERROR"
    )
    moments, numbers = [], itertools.count(1)

    def count(_: object) -> None:
        if (number := next(numbers)) in (1, messages):
            moments.append((time.perf_counter(), time.process_time()))
        if number == messages:
            application.stop()

    readings = application.dataframe(application.topic(topic, timestamp_extractor=start_ms))
    readings.update(count).tumbling_window(timedelta(minutes=15)).agg(kwh=Sum("kwh")).final()
    application.run()
    return [last - first for first, last in zip(*moments, strict=True)]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        print(*seconds_to_sum(sys.argv[1], sys.argv[2], int(sys.argv[3]), folder))
