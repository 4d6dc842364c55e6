"""Bytes for the states that are stored between runs: a format version, then plain arrays."""

import struct
from collections.abc import Sequence
from functools import lru_cache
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
    header = " ".join([f"{n.replace(' ', '~')}:{a.itemsize}:{a.size}" for n, a in arrays.items()])
    parts = [struct.pack("<BH", version, len(header)), header.encode("ascii")]
    return b"".join(parts + [array.tobytes() for array in arrays.values()])


def unpack_named(version: int, data: bytes) -> Arrays:
    """The flat arrays that `pack_named` joined, in their order."""
    places = _places(version, data)
    return {name: np.frombuffer(data, *place).copy() for name, place in places.items()}


def _places(version: int, data: bytes) -> dict[str, tuple[str, int, int]]:
    check_format(version, data)
    return _read_header(bytes(data[3 : 3 + int.from_bytes(data[1:3], "little")]))


@lru_cache(maxsize=1024)
def _read_header(header: bytes) -> dict[str, tuple[str, int, int]]:
    """Each array's type, count and offset. Most assets of a fleet have the same few headers."""
    places, offset = {}, 3 + len(header)
    for entry in header.decode("ascii").split():
        name, width, count = entry.split(":")
        places[name.replace("~", " ")] = f"<f{width}", int(count), offset
        offset += int(width) * int(count)
    return places
