from contextlib import closing
from datetime import UTC, datetime

from flexcast.infra.monitoring.topics import TopicFlow, topic_flows
from flexcast.infra.settings.topics import TopicOptions
from flexcast.infra.topics.connect import open_log
from flexcast.infra.topics.log import INPUT_TOPICS
from flexcast.infra.topics.sqlite import SqliteLog


def readings_flow(log, consumed, now):
    flows = topic_flows(log, log.end_offsets(INPUT_TOPICS), consumed, now)
    return next(flow for flow in flows if flow.topic == "readings")


def test_lag_wait_and_rate_follow_from_when_messages_arrived(tmp_path):
    arrivals = {1000: 50, 5000: 7, 8000: 30}
    clock = iter(arrivals).__next__
    with closing(SqliteLog(tmp_path / "log", TopicOptions(), clock)) as log:
        for count in arrivals.values():
            log.publish("readings", [(b"a", b"{}")] * count)
        flow = readings_flow(log, {("readings", 0): 52}, datetime.fromtimestamp(8100, UTC))
    assert flow == TopicFlow("readings", consumed=52, lag=35, waited_seconds=3100, last_hour=37)


def test_kafkas_partitions_are_added_up(tmp_path, kafka, prefix):
    with closing(open_log(tmp_path, TopicOptions(kafka=kafka, prefix=prefix))) as log:
        log.create_topics()
        log.publish("readings", [(f"asset-{n}".encode(), b"{}") for n in range(100)])
        flow = readings_flow(log, {("readings", 0): 2, ("readings", 3): 1}, datetime.now(UTC))
    assert (flow.consumed, flow.lag, flow.last_hour) == (3, 97, 100)
