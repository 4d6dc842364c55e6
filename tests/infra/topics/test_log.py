"""What every `Log` must do, on SQLite and on a real broker."""

import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from flexcast.infra.records import MAX_MESSAGE_BYTES
from flexcast.infra.settings.topics import TopicOptions
from flexcast.infra.topics.connect import open_log
from flexcast.infra.topics.log import ALL_TOPICS, ENOUGH_BYTES, INPUT_TOPICS
from flexcast.models.errors import InvalidInputError


@pytest.fixture(params=["sqlite", "kafka"])
def connect(request, tmp_path, prefix):
    broker = request.getfixturevalue("kafka") if request.param == "kafka" else None

    def connect(prefix=prefix):
        log = open_log(tmp_path, TopicOptions(kafka=broker, prefix=prefix))
        request.addfinalizer(log.close)
        return log

    return connect


@pytest.fixture
def log(connect):
    return connect()


def read_all(log, topic, limit=10_000):
    messages = []
    for (_, partition), end in log.end_offsets([topic]).items():
        offset = 0
        while offset < end:
            batch = log.read(topic, partition, offset, limit)
            assert 0 < len(batch.offsets) <= limit
            messages += zip(batch.keys, batch.values, strict=True)
            offset = batch.next_offset
    return messages


def numbered(count, keys=7):
    return [(b"asset-%d" % (i % keys), b"%0100d" % i) for i in range(count)]


def test_new_topics_are_empty_and_making_them_again_keeps_their_messages(log):
    log.create_topics()
    ends = log.end_offsets(ALL_TOPICS)
    assert {topic for topic, _ in ends} == set(ALL_TOPICS)
    assert set(ends.values()) == {0}
    log.publish("prices", [(b"DK1", b"1")])
    log.create_topics()
    assert log.end_offsets(["prices"]) == {("prices", 0): 1}


@pytest.mark.parametrize("limit", [999, 100_000])
def test_each_key_keeps_its_order_across_many_batches(log, limit):
    sent = numbered(30_000)
    assert log.publish("readings", iter(sent)) == 30_000
    assert sorted(read_all(log, "readings", limit), key=lambda message: message[0]) == sorted(sent)


def test_missing_empty_and_binary_keys_and_values_come_back_as_sent(log):
    sent = [(None, b"a"), (b"", b""), (b"k", None), (None, b""), (b"\xff\0", bytes(range(256)))]
    log.publish("weather", sent)
    assert read_all(log, "weather") == sent


def test_a_message_with_neither_key_nor_value_is_published(log):
    log.publish("weather", [(None, None)])
    assert read_all(log, "weather") in ([(None, None)], [(None, b"")])


def test_an_append_says_where_its_messages_landed(log):
    log.publish("prices", numbered(3))
    appended = log.append("prices", numbered(4))
    assert (appended.count, appended.spans) == (4, {("prices", 0): range(3, 7)})


def test_a_read_can_start_anywhere_and_be_repeated(log):
    log.publish("prices", [(b"DK1", b"%d" % i) for i in range(10)])
    batch = log.read("prices", 0, 3, 4)
    assert (batch.topic, batch.partition, batch.offsets) == ("prices", 0, [3, 4, 5, 6])
    assert (batch.values, batch.next_offset) == ([b"3", b"4", b"5", b"6"], 7)
    assert log.read("prices", 0, 3, 4) == batch


def test_a_read_at_the_end_is_empty_until_more_is_published(log):
    assert log.publish("prices", []) == 0
    assert (log.read("prices", 0, 0, 5).offsets, log.read("prices", 0, 0, 5).next_offset) == ([], 0)
    log.publish("prices", [(b"DK1", b"1")])
    assert log.read("prices", 0, 0, 5).values == [b"1"]


def test_messages_carry_the_time_they_were_received(log):
    before = int(time.time())
    log.publish("prices", [(b"DK1", b"1")])
    assert before <= log.read("prices", 0, 0, 1).received[0] <= time.time()


def test_the_largest_message_passes_and_one_byte_more_is_refused(log):
    sent = [(b"k", b"small"), (b"k", b"x" * (MAX_MESSAGE_BYTES - 1)), (b"k", b"small")]
    log.publish("assets", sent)
    with pytest.raises(InvalidInputError, match=r"assets: .* over the limit"):
        log.publish("assets", [(b"k", b"x" * MAX_MESSAGE_BYTES)])
    assert read_all(log, "assets") == sent


def test_a_partition_that_does_not_exist_is_named(log):
    with pytest.raises(InvalidInputError, match="prices has no partition 3"):
        log.read("prices", 3, 0, 1)


def test_projects_with_different_prefixes_do_not_see_each_other(connect, prefix):
    connect().publish("prices", [(b"DK1", b"1")])
    assert read_all(connect(f"{prefix}-other"), "prices") == []
    assert read_all(connect(), "prices") == [(b"DK1", b"1")]


def test_writers_at_the_same_time_lose_nothing(connect):
    shared = connect()
    logs = [shared, shared, connect(), connect()]

    def write(writer):
        for i in range(20):
            logs[writer].publish("trades", [(b"%d" % writer, b"%02d" % i)])

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(write, range(4)))
    expected = [(b"%d" % writer, b"%02d" % i) for writer in range(4) for i in range(20)]
    assert sorted(read_all(shared, "trades"), key=lambda message: message[0]) == expected


def test_a_lone_member_has_every_input_partition_and_hands_them_on(log, prefix):
    everything = set(log.end_offsets(INPUT_TOPICS))
    for _ in range(2):
        with closing(log.membership(prefix)) as member:
            assert member.partitions() == everything


def test_large_messages_are_read_a_bounded_number_of_bytes_at_a_time(log):
    value = b"5.25," * 500
    log.publish("prices", [(b"DK1", value)] * 10_000)

    first = log.read("prices", 0, 0, 250_000)

    assert ENOUGH_BYTES <= len(first.values) * len(value) < 1.5 * ENOUGH_BYTES
    assert len(read_all(log, "prices", 250_000)) == 10_000
