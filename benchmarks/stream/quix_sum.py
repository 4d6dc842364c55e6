"""Prints the seconds that Quix Streams takes to sum readings per asset and quarter-hour.

Usage: quix_sum.py HOST:PORT TOPIC MESSAGES, in an environment that has Quix Streams.
"""

import sys
import tempfile
import time
from datetime import datetime, timedelta
from typing import Any

from quixstreams import Application
from quixstreams.dataframe.windows import Sum


def start_ms(reading: dict[str, Any], *_: object) -> int:
    return int(datetime.fromisoformat(reading["start"]).timestamp() * 1000)


def seconds_to_sum(address: str, topic: str, messages: int, state_dir: str) -> float:
    application = Application(
        address, auto_offset_reset="earliest", state_dir=state_dir, loglevel="ERROR"
    )
    moments = []

    def count(_: object) -> None:
        moments.append(time.perf_counter())
        if len(moments) == messages:
            application.stop()

    readings = application.dataframe(application.topic(topic, timestamp_extractor=start_ms))
    readings.update(count).tumbling_window(timedelta(minutes=15)).agg(kwh=Sum("kwh")).final()
    application.run()
    return moments[messages - 1] - moments[0]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        print(seconds_to_sum(sys.argv[1], sys.argv[2], int(sys.argv[3]), folder))
