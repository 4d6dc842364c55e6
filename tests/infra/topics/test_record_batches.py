"""The column codec against kafka-python's."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from kafka.errors import CorruptRecordError
from kafka.record.memory_records import MemoryRecords, MemoryRecordsBuilder

from flexcast.infra.topics.record_batches import Columns, decode_into, encode

# Lengths on both sides of where a varint grows by a byte.
sized = st.sampled_from([63, 64, 8191, 8192, 70_000]).map(lambda size: b"\x80" * size)
part = st.none() | st.binary(max_size=8) | sized
messages = st.lists(st.tuples(part, part), min_size=1, max_size=70)


def decoded(data):
    columns = Columns(next_offset=0)
    decode_into(columns, data, aborted=[], wanted=1000)
    return columns


@given(messages)
def test_kafka_python_reads_what_is_encoded(sent):
    batch = MemoryRecords(encode(sent, timestamp_ms=1234)).next_batch()
    assert batch.validate_crc()
    expected = [(offset, 1234, *message) for offset, message in enumerate(sent)]
    assert [(r.offset, r.timestamp, r.key, r.value) for r in batch] == expected


@given(messages, st.integers(0, 4), st.randoms())
def test_what_kafka_python_writes_is_decoded(sent, compression, random):
    times_s = [random.randrange(2**32) for _ in sent]
    builder = MemoryRecordsBuilder(2, compression, batch_size=10**8)
    for time_s, (key, value) in zip(times_s, sent, strict=True):
        builder.append(time_s * 1000 + 999, key, value, headers=[("name", b"value")])
    builder.close()
    columns = decoded(bytes(builder.buffer()))
    assert list(zip(columns.keys, columns.values, strict=True)) == sent
    assert (columns.offsets, columns.received) == (list(range(len(sent))), times_s)
    assert columns.next_offset == len(sent)


def test_a_batch_that_the_broker_cut_off_is_left_for_the_next_fetch():
    whole, second = encode([(b"a", b"1")], 0), encode([(b"b", b"2")], 0)
    for cut in range(len(second)):
        assert decoded(whole + second[:cut]).keys == [b"a"]


def test_a_changed_byte_is_noticed():
    with pytest.raises(CorruptRecordError, match="offset 0"):
        decoded(encode([(b"a", b"1.5")], 0).replace(b"1.5", b"7.5"))
