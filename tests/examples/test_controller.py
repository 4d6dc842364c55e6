import json
from datetime import UTC, datetime, timedelta

import pytest

from examples import controller
from flexcast.infra.settings.topics import TopicOptions
from flexcast.infra.topics.connect import open_log

NOON = datetime(2024, 5, 6, 12, tzinfo=UTC)


def signal(price, start=NOON, revision=1):
    fields = {"start": start.isoformat(), "minutes": 60, "revision": revision}
    return json.dumps(fields | {"price_per_mwh": price}).encode()


def test_it_runs_in_the_cheap_hour_and_follows_the_highest_revision():
    prices = {}
    controller.remember(prices, signal([10, 50, 50, 90]))
    assert controller.should_run(prices, NOON)
    controller.remember(prices, signal(99, revision=2))
    controller.remember(prices, signal(10, revision=1))
    assert not controller.should_run(prices, NOON + timedelta(minutes=50))


def test_it_hears_its_own_prices_from_a_real_broker(kafka, prefix, tmp_path, monkeypatch):
    hour = datetime.now(UTC).replace(minute=0, second=0, microsecond=0)
    log = open_log(tmp_path, TopicOptions(kafka=kafka, prefix=prefix, partitions=1))
    log.create_topics()
    dear_now, cheap_now = signal([90, 90, 10, 10, 10], hour), signal([1, 1], hour)
    log.publish("signals", [(b"pump", dear_now), (b"fan", cheap_now)])
    log.close()
    said = []

    def stop_when_off(line, **_):
        said.append(line)
        if line.endswith("off"):
            raise KeyboardInterrupt

    polls = iter(range(30))
    poll = controller.KafkaConsumer.poll
    monkeypatch.setattr(
        controller.KafkaConsumer, "poll", lambda *a, **k: (next(polls), poll(*a, **k))[1]
    )
    monkeypatch.setattr(controller, "TOPIC", f"{prefix}.signals")
    monkeypatch.setattr(controller, "print", stop_when_off, raising=False)
    with pytest.raises(KeyboardInterrupt):
        controller.main(kafka, "pump")
    assert said[-1].endswith("pump off")
