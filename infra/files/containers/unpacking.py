"""Standard input, pipes, gzip and zip become one plain file, which can be read more than once."""

import gzip
import lzma
import sys
import zipfile
import zlib
from collections.abc import Callable
from io import BufferedIOBase
from pathlib import Path
from typing import IO

from flexcast.infra.files import limits
from flexcast.infra.files.table import listing
from flexcast.models.errors import InvalidInputError

STANDARD_INPUT = Path("-")
GZIP_MAGIC = b"\x1f\x8b"
ZIP_MAGIC = b"PK\x03\x04"
WORKBOOK_PART = "xl/workbook.xml"
_DAMAGE = (
    EOFError,
    zlib.error,
    lzma.LZMAError,
    gzip.BadGzipFile,
    zipfile.BadZipFile,
    RuntimeError,
    ValueError,
)


def unpack(path: Path, scratch: Path) -> Path:
    """The plain file that `path` holds; copies go in the folder `scratch`."""
    if path == STANDARD_INPUT:
        path = _copy(sys.stdin.buffer, scratch / "input", lambda: limits.MAX_FILE_BYTES)
    elif not path.is_file():
        with path.open("rb") as pipe:
            path = _copy(pipe, scratch / "input", lambda: limits.MAX_FILE_BYTES)
    size = path.stat().st_size
    if size > limits.MAX_FILE_BYTES:
        raise InvalidInputError(too_large("a file", limits.MAX_FILE_BYTES))
    try:
        if head(path).startswith(GZIP_MAGIC):
            with path.open("rb") as raw, gzip.open(raw) as packed:
                path = _copy(packed, scratch / "gunzipped", lambda: unpacked_limit(raw.tell()))
        if head(path).startswith(ZIP_MAGIC):
            path = _unzip(path, scratch / "unzipped", unpacked_limit(size))
    except _DAMAGE as error:
        raise InvalidInputError(f"the archive is damaged or cut short ({error})") from None
    return path


def head(path: Path, size: int = 8) -> bytes:
    with path.open("rb") as file:
        return file.read(size)


def unpacked_limit(packed_bytes: int) -> int:
    allowed = max(limits.SMALL_FILE_BYTES, packed_bytes * limits.MAX_PACKING_RATIO)
    return min(allowed, limits.MAX_FILE_BYTES)


def too_large(what: str, limit_bytes: int) -> str:
    return f"it is larger than the limit of {limit_bytes / 1e6:,.0f} MB for {what}; split it"


def _unzip(path: Path, target: Path, limit_bytes: int) -> Path:
    with zipfile.ZipFile(path) as archive:
        names = [name for name in archive.namelist() if not name.startswith("__MACOSX")]
        if WORKBOOK_PART in names:
            return path
        files = [name for name in names if not name.endswith("/")]
        if len(files) != 1:
            raise InvalidInputError(
                f"the archive holds {len(files)} files ({listing(files)}); send them one by one"
            )
        if archive.getinfo(files[0]).file_size > limit_bytes:
            raise InvalidInputError(too_large("this input, unpacked", limit_bytes))
        with archive.open(files[0]) as packed:
            return _copy(packed, target, lambda: limit_bytes)


def _copy(source: IO[bytes] | BufferedIOBase, target: Path, limit_bytes: Callable[[], int]) -> Path:
    """The limit may grow with how much of a packed file has been read."""
    with target.open("wb") as file:
        while chunk := source.read(1 << 20):
            if file.tell() + len(chunk) > limit_bytes():
                raise InvalidInputError(too_large("this input, unpacked", limit_bytes()))
            file.write(chunk)
    return target
