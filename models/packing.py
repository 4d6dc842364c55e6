"""Bytes for the states that are stored between runs: a format version, then plain arrays."""

import struct
from collections.abc import Sequence
from functools import lru_cache
from itertools import groupby
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from flexcast.models.errors import InvalidInputError

Arrays: TypeAlias = dict[str, NDArray[Any]]


def pack(version: int, arrays: Sequence[NDArray[Any]]) -> bytes:
    """Join arrays of floats, each flattened and at its own precision."""
    sizes = [number for array in arrays for number in (array.itemsize, array.size)]
    header = struct.pack(f"<BB{'BH' * len(arrays)}", version, len(arrays), *sizes)
    return header + b"".join([array.tobytes() for array in arrays])


def unpack(version: int, data: bytes) -> list[NDArray[Any]]:
    """The flat arrays that `pack` joined."""
    check_format(version, data)
    sizes = struct.unpack_from(f"<{'BH' * data[1]}", data, 2)
    offset = 2 + 3 * data[1]
    arrays = []
    for width, count in zip(sizes[::2], sizes[1::2], strict=True):
        # A copy is aligned and writable, so that compiled kernels see one array type.
        arrays.append(np.frombuffer(data, f"<f{width}", count, offset).copy())
        offset += width * count
    return arrays


def check_format(version: int, data: bytes) -> None:
    """Refuse bytes that another version wrote."""
    if data[0] != version:
        raise InvalidInputError(
            f"a stored model has format {data[0]}, but this version of flexcast reads {version}"
        )


def pack_named(version: int, arrays: Arrays) -> bytes:
    """As `pack`, with a name for each array, so that a later version can add some."""
    layout = tuple([(name, array.itemsize, array.size) for name, array in arrays.items()])
    return b"".join([_header(version, layout), *[array.tobytes() for array in arrays.values()]])


@lru_cache(maxsize=1024)
def _header(version: int, layout: tuple[tuple[str, int, int], ...]) -> bytes:
    text = " ".join(f"{name.replace(' ', '~')}:{width}:{count}" for name, width, count in layout)
    return struct.pack("<BH", version, len(text)) + text.encode("ascii")


def unpack_named(version: int, data: bytes) -> Arrays:
    """The flat arrays that `pack_named` joined, in their order."""
    check_format(version, data)
    arrays: Arrays = {}
    for place, parts in _read_header(bytes(data[3 : 3 + int.from_bytes(data[1:3], "little")])):
        run = np.frombuffer(data, *place).copy()
        arrays |= {name: run[part] for name, part in parts.items()}
    return arrays


@lru_cache(maxsize=1024)
def _read_header(header: bytes) -> list[tuple[tuple[np.dtype[Any], int, int], dict[str, slice]]]:
    """Each run of arrays of one precision: its type, count and offset, and where they lie in it.

    Most assets of a fleet have the same few headers.
    """
    runs, offset = [], 3 + len(header)
    entries = (entry.split(":") for entry in header.decode("ascii").split())
    for width, alike in groupby(entries, key=lambda entry: int(entry[1])):
        parts, length = {}, 0
        for name, _, count in alike:
            parts[name.replace("~", " ")] = slice(length, length := length + int(count))
        runs.append(((np.dtype(f"<f{width}"), length, offset), parts))
        offset += width * length
    return runs
