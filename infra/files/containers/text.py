"""Which encoding a text file has, and its lines."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

from flexcast.infra.files import limits
from flexcast.infra.files.containers.unpacking import head
from flexcast.infra.files.table import RowError, quote
from flexcast.models.errors import InvalidInputError

WESTERN = "cp1252"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARATION = re.compile(rb"""\s*<\?xml[^>]*encoding=["']((?:iso|windows)[\w-]+)""", re.I)
_LETTER = "À-ÖØ-öø-ÿŠšŽžŒœ"
# Another script read as Windows-1252 gives rare signs, or long runs of accented letters.
_NOT_WESTERN = re.compile(
    rf"[^\x00-\x7f{_LETTER}\xa0°€£²³µ§©®–—‘’“”]|[{_LETTER}]{{4}}|[ÂÃ][^\x00-\x7f]"
    rf"|(?<![A-Za-z{_LETTER}])[{_LETTER}]{{2,3}}(?![A-Za-z{_LETTER}])"
)


def find_encoding(path: Path, stated: str | None) -> str:
    """An encoding in which the whole file can be read.

    A byte-order mark wins over `stated`. A file that is not UTF-8 is taken as Windows-1252 only
    if all of it then looks like Western European text.
    """
    encoding = _marked(head(path, 256), stated)
    line = _first_fault(path, encoding or "utf-8")
    if line is None:
        return encoding or "utf-8"
    if encoding is None and _first_fault(path, WESTERN, _NOT_WESTERN) is None:
        return WESTERN
    raise RowError(
        line,
        f"the text is not in the encoding {encoding or 'UTF-8'}; save it as UTF-8, or name its "
        "encoding with --encoding (such as cp1250 or cp1252)",
    )


def first_text(path: Path, encoding: str) -> str:
    with path.open(encoding=encoding) as file:
        return file.read(4096).lstrip()


def lines(path: Path, encoding: str) -> Iterator[str]:
    """The lines, with any kind of line end read as a newline."""
    limit = limits.MAX_LINE_CHARACTERS
    with path.open(encoding=encoding) as file:
        number = 0
        while line := file.readline(limit + 1):
            number += 1
            if len(line) > limit:
                raise RowError(number, f"it is longer than the limit of {limit:,} characters")
            yield line.removeprefix("\ufeff")  # Joined files keep each one's byte-order mark.


def _marked(start: bytes, stated: str | None) -> str | None:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    if stated is None and (declared := _DECLARATION.match(start)):
        stated = declared[1].decode()
    if stated is not None:
        try:
            "".encode(stated)
        except (LookupError, ValueError):
            raise InvalidInputError(f"{quote(stated)} is not a known encoding") from None
        return stated
    if start[1::2].count(0) > len(start) / 3:
        return "utf-16-le"
    return "utf-16-be" if start[::2].count(0) > len(start) / 3 else None


def _first_fault(path: Path, encoding: str, suspect: re.Pattern[str] | None = None) -> int | None:
    """The number of the first line that cannot be decoded, or that matches `suspect`."""
    decoder = codecs.getincrementaldecoder(encoding)()
    line = 1
    with path.open("rb") as file:
        while True:
            chunk = file.read(1 << 20) + file.readline(1 << 12)
            try:
                text = decoder.decode(chunk, final=not chunk)
            except UnicodeError as error:
                return line + chunk.count(b"\n", 0, getattr(error, "start", 0))
            if suspect and not text.isascii() and (found := suspect.search(text)):
                return line + text.count("\n", 0, found.start())
            if not chunk:
                return None
            line += text.count("\n")
