"""Kafka's record batches, to and from columns.

kafka-python builds several objects per message, which costs more than all that the stream then
does with it. This module goes straight between bytes and lists, and is tested against
kafka-python's own codec. The layout is "Message Format" in the Apache Kafka documentation.
"""

import struct
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from crc32c import crc32c
from kafka import codec
from kafka.errors import CorruptRecordError

from flexcast.infra.topics.log import Message

_HEADER = struct.Struct(">qiibIhiqqqhii")
_LENGTH_END = 12
"""A batch's length counts from here."""
_CHECKSUM_END = 21
"""A batch's checksum covers everything from here."""
_MAGIC = 2
_CODEC_BITS, _LOG_APPEND_TIME, _TRANSACTIONAL, _CONTROL = 0x07, 0x08, 0x10, 0x20
_DECOMPRESS = (bytes, codec.gzip_decode, codec.snappy_decode, codec.lz4_decode, codec.zstd_decode)


class Header(NamedTuple):
    base_offset: int
    length: int
    leader_epoch: int
    magic: int
    checksum: int
    attributes: int
    last_offset_delta: int
    base_timestamp_ms: int
    max_timestamp_ms: int
    producer_id: int
    producer_epoch: int
    base_sequence: int
    records: int


class AbortedTransaction(NamedTuple):
    first_offset: int
    producer_id: int


@dataclass
class Columns:
    """Messages as they are decoded, and the offset after the last batch that was looked at."""

    next_offset: int
    offsets: list[int] = field(default_factory=list)
    keys: list[bytes | None] = field(default_factory=list)
    values: list[bytes | None] = field(default_factory=list)
    received: list[int] = field(default_factory=list)


def decode_into(
    columns: Columns, data: bytes, aborted: Iterable[AbortedTransaction], wanted: int
) -> None:
    """Append the committed messages of a fetch, in whole batches, until there are enough."""
    waiting = sorted(aborted, reverse=True)
    aborting: set[int] = set()
    enough = len(columns.offsets) + wanted
    for header, body in _batches(data):
        if len(columns.offsets) >= enough:
            return
        columns.next_offset = header.base_offset + header.last_offset_delta + 1
        while waiting and waiting[-1].first_offset < columns.next_offset:
            aborting.add(waiting.pop().producer_id)
        if header.attributes & _CONTROL:
            aborting.discard(header.producer_id)
        elif not (header.attributes & _TRANSACTIONAL and header.producer_id in aborting):
            _append_records(columns, header, _DECOMPRESS[header.attributes & _CODEC_BITS](body))


def encode(messages: list[Message], timestamp_ms: int) -> bytes:
    """One uncompressed batch, outside any transaction."""
    records: list[bytes] = []
    for offset_delta, (key, value) in enumerate(messages):
        record = b"\0\0%b%b%b%b%b\0" % (
            _VARINTS[offset_delta],
            _VARINTS[-1 if key is None else len(key)],
            key or b"",
            _VARINTS[-1 if value is None else len(value)],
            value or b"",
        )
        records += (_VARINTS[len(record)], record)
    body = b"".join(records)
    header = Header(
        base_offset=0,
        length=_HEADER.size + len(body) - _LENGTH_END,
        leader_epoch=-1,
        magic=_MAGIC,
        checksum=0,
        attributes=0,
        last_offset_delta=len(messages) - 1,
        base_timestamp_ms=timestamp_ms,
        max_timestamp_ms=timestamp_ms,
        producer_id=-1,
        producer_epoch=-1,
        base_sequence=-1,
        records=len(messages),
    )
    checksum = crc32c(body, crc32c(_HEADER.pack(*header)[_CHECKSUM_END:]))
    return _HEADER.pack(*header._replace(checksum=checksum)) + body


def _batches(data: bytes) -> Iterator[tuple[Header, bytes]]:
    """The whole batches in a fetch, which a broker may cut off anywhere."""
    start = 0
    while start + _HEADER.size <= len(data):
        header = Header(*_HEADER.unpack_from(data, start))
        end = start + _LENGTH_END + header.length
        if end > len(data):
            return
        checked = memoryview(data)[start + _CHECKSUM_END : end]
        if header.magic != _MAGIC or crc32c(checked) != header.checksum:
            raise CorruptRecordError(f"the batch at offset {header.base_offset} is damaged")
        yield header, data[start + _HEADER.size : end]
        start = end


def _append_records(columns: Columns, header: Header, body: bytes) -> None:
    stamped_by_broker = header.attributes & _LOG_APPEND_TIME
    end = 0
    for _ in range(header.records):
        length, at = _read_varint(body, end)
        end = at + length
        timestamp_delta_ms, at = _read_varint(body, at + 1)
        offset_delta, at = _read_varint(body, at)
        columns.offsets.append(header.base_offset + offset_delta)
        size, at = _read_varint(body, at)
        if size < 0:
            columns.keys.append(None)
        else:
            columns.keys.append(body[at : at + size])
            at += size
        size, at = _read_varint(body, at)
        columns.values.append(None if size < 0 else body[at : at + size])
        if not stamped_by_broker:
            columns.received.append((header.base_timestamp_ms + timestamp_delta_ms) // 1000)
    if stamped_by_broker:
        columns.received += [header.max_timestamp_ms // 1000] * header.records


def _read_varint(data: bytes, at: int) -> tuple[int, int]:
    """A zigzag varint, and the position after it."""
    zigzag = data[at]
    if zigzag > 127:
        zigzag &= 127
        shift = 0
        while data[at] > 127:
            at += 1
            shift += 7
            zigzag |= (data[at] & 127) << shift
    return (zigzag >> 1) ^ -(zigzag & 1), at + 1


class _Varints(dict[int, bytes]):
    """Zigzag varints by value. The small ones, which are nearly all, are remembered."""

    def __missing__(self, value: int) -> bytes:
        zigzag = (value << 1) ^ (value >> 63)
        encoded = bytearray()
        while zigzag > 127:
            encoded.append(zigzag & 127 | 128)
            zigzag >>= 7
        encoded.append(zigzag)
        if value < 16_384:
            self[value] = bytes(encoded)
        return bytes(encoded)


_VARINTS = _Varints()
