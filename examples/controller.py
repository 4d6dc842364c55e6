"""A controller that reads its prices from Kafka, and runs in the cheapest third of them.

It needs only kafka-python, not flexcast:

    python examples/controller.py localhost:9092 pump
"""

import json
import sys
from datetime import UTC, datetime, timedelta

from kafka import KafkaConsumer

TOPIC = "flexcast.signals"
QUARTER = timedelta(minutes=15)

Prices = dict[datetime, tuple[int, float]]
"""For each quarter of an hour, a revision and its price per MWh."""


def remember(prices: Prices, message: bytes) -> None:
    """Take in one message. The highest revision holds, and of equal ones the last."""
    signal = json.loads(message)
    start, revision = datetime.fromisoformat(signal["start"]), signal.get("revision", 0)
    values = signal["price_per_mwh"]
    for value in values if isinstance(values, list) else [values]:
        for _ in range(round(signal["minutes"] / 15)):
            if value is not None and revision >= prices.get(start, (0, 0.0))[0]:
                prices[start] = revision, value
            start += QUARTER


def should_run(prices: Prices, now: datetime) -> bool:
    """Without a price for now, it runs as it would with no signal at all."""
    ahead = [price for start, (_, price) in sorted(prices.items()) if start + QUARTER > now]
    if not any(start <= now < start + QUARTER for start in prices):
        return True
    return ahead[0] <= sorted(ahead)[len(ahead) // 3]


def main(broker: str, asset_id: str) -> None:
    # With no group, each start reads the topic from its beginning, so nothing needs saving.
    consumer = KafkaConsumer(
        TOPIC,
        bootstrap_servers=broker,
        auto_offset_reset="earliest",
        isolation_level="read_committed",
    )
    prices: Prices = {}
    running = None
    while True:
        for messages in consumer.poll(timeout_ms=1000).values():
            for message in messages:
                if message.key == asset_id.encode() and message.value:
                    remember(prices, message.value)
        now = datetime.now(UTC)
        prices = {start: price for start, price in prices.items() if start + QUARTER > now}
        if should_run(prices, now) != running:
            running = should_run(prices, now)
            print(f"{now:%H:%M:%S} {asset_id} {'on' if running else 'off'}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
