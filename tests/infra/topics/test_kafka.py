"""The Kafka log against a real broker and kafka-python's own clients."""

import socket
import subprocess
import sys
import time
from contextlib import closing

import pytest
from kafka import KafkaAdminClient, KafkaConsumer, KafkaProducer, TopicPartition
from kafka.admin import ConfigResource
from kafka.record import MemoryRecords

from flexcast.infra.services.process import claim_port
from flexcast.infra.settings.topics import TopicOptions
from flexcast.infra.topics.kafka import KafkaLog
from flexcast.infra.topics.log import ALL_TOPICS, INPUT_TOPICS
from flexcast.models.errors import InvalidInputError, UnavailableError


@pytest.fixture
def log(kafka, prefix):
    options = TopicOptions(kafka=kafka, prefix=prefix, partitions=3, retention_days=2)
    with closing(KafkaLog(options)) as log:
        yield log


@pytest.fixture
def admin(kafka):
    with KafkaAdminClient(bootstrap_servers=kafka) as admin:
        yield admin


def test_topics_that_grow_with_the_fleet_are_partitioned_and_all_expire(log, admin, prefix):
    log.create_topics()
    described = admin.describe_topics([f"{prefix}.{topic}" for topic in ALL_TOPICS])
    counts = {t["name"].split(".")[1]: len(t["partitions"]) for t in described}
    sharded = ["readings", "signals", "forecasts", "models", "envelopes"]
    assert counts == dict.fromkeys(ALL_TOPICS, 1) | dict.fromkeys(sharded, 3)
    name = f"{prefix}.readings"
    configs = admin.describe_configs([ConfigResource("TOPIC", name)])["topic"][name]
    assert configs["retention.ms"]["value"] == "172800000"
    assert configs["segment.ms"]["value"] == "86400000", "or a message outlasts it by a week"


def test_messages_are_published_compressed_by_an_idempotent_producer(log, kafka_server, prefix):
    log.publish("prices", [(b"DK1", b"%0200d" % i) for i in range(500)])
    (segment,) = kafka_server.data_directory.glob(f"{prefix}.prices-0/*.log")
    batch = MemoryRecords(segment.read_bytes()).next_batch()
    assert batch.has_producer_id()
    assert segment.stat().st_size < 500 * 200 / 10


def test_more_replicas_than_brokers_is_explained(kafka, prefix):
    with pytest.raises(InvalidInputError, match="only 1 broker"):
        KafkaLog(TopicOptions(kafka=kafka, prefix=prefix, replication=3)).create_topics()


def test_a_plain_consumer_finds_each_key_where_a_plain_producer_puts_it(log, kafka, prefix):
    keys = [f"målér-{i}".encode() for i in range(40)]
    log.publish("signals", [(key, b"ours") for key in keys])
    with closing(KafkaProducer(bootstrap_servers=kafka)) as producer:
        sent = {key: producer.send(f"{prefix}.signals", b"theirs", key) for key in keys}
        expected = {key: future.get(30).partition for key, future in sent.items()}
    consumer = KafkaConsumer(
        f"{prefix}.signals",
        bootstrap_servers=kafka,
        auto_offset_reset="earliest",
        consumer_timeout_ms=30_000,
    )
    with closing(consumer):
        messages = [next(consumer) for _ in range(80)]
    assert {m.key: m.partition for m in messages if m.value == b"ours"} == expected


@pytest.mark.parametrize("compression", ["gzip", "snappy", "lz4", "zstd"])
def test_compressed_messages_are_read_with_the_brokers_time(log, kafka, prefix, compression):
    log.end_offsets(["prices"])
    values = [b"%0200d" % i for i in range(50)]
    producer = KafkaProducer(bootstrap_servers=kafka, compression_type=compression, linger_ms=100)
    with closing(producer):
        for value in values:
            producer.send(f"{prefix}.prices", value, headers=[("a", b"b")], timestamp_ms=5_000)
    batch = log.read("prices", 0, 0, 100)
    assert batch.values == values
    assert min(batch.received) > time.time() - 600


def test_only_committed_transactions_are_read_and_the_end_is_reached(log, kafka, prefix):
    log.end_offsets(["prices"])
    with closing(KafkaProducer(bootstrap_servers=kafka, transactional_id=prefix)) as producer:
        producer.init_transactions()
        for value in [b"aborted", b"committed", b"aborted"]:
            producer.begin_transaction()
            producer.send(f"{prefix}.prices", value).get(30)
            (producer.abort_transaction if value == b"aborted" else producer.commit_transaction)()
        producer.begin_transaction()
        producer.send(f"{prefix}.prices", b"open").get(30)
        assert log.end_offsets(["prices"]) == {("prices", 0): 6}
        batch = log.read("prices", 0, 0, 100)
        assert (batch.offsets, batch.values, batch.next_offset) == ([2], [b"committed"], 6)
        rest = log.read("prices", 0, 3, 1)
        assert (rest.offsets, rest.next_offset) == ([], 6)


def test_reading_steps_over_expired_messages_and_says_so(log, admin, prefix, expiry_warnings):
    log.publish("prices", [(None, b"%d" % i) for i in range(5)])
    admin.delete_records({TopicPartition(f"{prefix}.prices", 0): 3})
    assert log.read("prices", 0, 1, 10).offsets == [3, 4]
    admin.delete_records({TopicPartition(f"{prefix}.prices", 0): 5})
    assert log.read("prices", 0, 1, 10).next_offset == 5
    assert expiry_warnings == [("prices", 0, 1, 2), ("prices", 0, 1, 4)]


def test_a_partition_that_was_left_half_read_is_read_on_by_the_same_consumer(log, monkeypatch):
    log.publish("prices", [(b"DK1", b"%d" % n) for n in range(10)])
    log.publish("weather", [(b"DK1", b"warm")])
    assert log.read("prices", 0, 0, 4).next_offset == 4
    with monkeypatch.context() as patched:
        patched.setattr("kafka.KafkaConsumer.close", lambda _: pytest.fail("it had stalled"))
        assert log.read("weather", 0, 0, 10).values == [b"warm"]
        assert log.read("prices", 0, 4, 10).offsets == list(range(4, 10))


def test_an_offset_past_the_end_says_that_the_topic_was_replaced(log):
    with pytest.raises(InvalidInputError, match="prices, partition 0 ends before offset 9"):
        log.read("prices", 0, 9, 1)


def test_a_broker_that_is_not_there_is_named():
    address = f"127.0.0.1:{claim_port()}"
    log = KafkaLog(TopicOptions(kafka=address))
    for use in (log.create_topics, log.membership("group").partitions):
        with pytest.raises(UnavailableError, match=f"cannot reach Kafka at {address}"):
            use()


@pytest.mark.parametrize("tls", [False, True])
def test_a_port_that_never_answers_is_given_up_on(monkeypatch, tls):
    monkeypatch.setattr("flexcast.infra.topics.clients.FIRST_CONTACT_MS", (50, 100))
    with socket.create_server(("127.0.0.1", 0)) as silent:
        options = TopicOptions(kafka=f"127.0.0.1:{silent.getsockname()[1]}", tls=tls)
        with pytest.raises(UnavailableError, match=r"cannot reach.*(timed out|Timeout)"):
            KafkaLog(options).create_topics()


def test_a_dead_address_in_the_list_is_passed_over(kafka, prefix):
    options = TopicOptions(kafka=f"127.0.0.1:{claim_port()}, {kafka}", prefix=prefix)
    with closing(KafkaLog(options)) as log:
        assert log.publish("prices", [(None, b"1")]) == 1


def wait_for_share(member, accept):
    deadline = time.monotonic() + 60
    while not accept(share := member.partitions()) and time.monotonic() < deadline:
        time.sleep(0.05)
    return share


def test_two_members_split_the_partitions_with_readings_beside_signals(log, prefix):
    everything = set(log.end_offsets(INPUT_TOPICS))
    with closing(log.membership(prefix)) as first, closing(log.membership(prefix)) as second:
        assert first.partitions() == everything
        taken, kept = second.partitions(), first.partitions()
        assert (kept | taken, kept & taken) == (everything, set())
        assert kept != everything != taken
        assert {p for t, p in kept if t == "readings"} == {p for t, p in kept if t == "signals"}
        second.close()
        assert wait_for_share(first, everything.__eq__) == everything


def test_a_member_that_stops_asking_gives_up_its_partitions(log, prefix, monkeypatch):
    monkeypatch.setattr("flexcast.infra.topics.group.HUNG_AFTER_S", 2)
    with closing(log.membership(prefix)) as hung, closing(log.membership(prefix)) as working:
        everything = set(log.end_offsets(INPUT_TOPICS))
        hung.partitions()
        assert wait_for_share(working, everything.__eq__) == everything


def test_a_killed_member_gives_way_to_its_successor(log, kafka, prefix):
    everything = set(log.end_offsets(INPUT_TOPICS))
    script = f"""
import os
from flexcast.infra.topics.kafka import KafkaLog, TopicOptions
member = KafkaLog(TopicOptions({kafka!r}, {prefix!r})).membership({prefix!r})
print(len(member.partitions()), flush=True)
os.kill(os.getpid(), 9)
"""
    killed = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (killed.returncode, int(killed.stdout)) == (-9, len(everything))
    with closing(log.membership(prefix)) as successor:
        assert successor.partitions() == everything


@pytest.mark.long
def test_a_log_and_its_member_outlive_a_crash_of_the_broker(log, kafka_server, prefix):
    log.publish("prices", [(None, b"before")])
    with closing(log.membership(prefix)) as member:
        everything = member.partitions()
        kafka_server.stop()
        with pytest.raises(UnavailableError):
            log.publish("prices", [(None, b"during")])
        kafka_server.restart()
        log.publish("prices", [(None, b"after")])
        assert log.read("prices", 0, 0, 10).values == [b"before", b"after"]
        assert wait_for_share(member, everything.__eq__) == everything
