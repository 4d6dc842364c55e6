"""Text with commas, semicolons, tabs or bars between its fields."""

import csv
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

from flexcast.infra.files.containers.header import ROWS_SEARCHED, guess_header
from flexcast.infra.files.containers.text import lines
from flexcast.infra.files.read_options import ReadOptions
from flexcast.infra.files.table import Row, RowError, Table
from flexcast.infra.records import Kind

SEPARATORS = ",;\t|"
_ONE_CELL = re.compile(r'"((?:[^"]++|"")*+)"\s*')


def read_delimited(path: Path, encoding: str, kind: Kind, options: ReadOptions) -> Table:
    top = [line for line in islice(lines(path, encoding), ROWS_SEARCHED) if line.strip()]
    is_wrapped = all(map(_ONE_CELL.fullmatch, top))

    def text() -> Iterator[str]:
        return map(_unwrapped, lines(path, encoding)) if is_wrapped else lines(path, encoding)

    separator = _find_separator(list(islice(text(), ROWS_SEARCHED)), kind, options)
    return Table("CSV", (), lambda: _rows(text(), separator), separator=separator)


def _unwrapped(line: str) -> str:
    """A spreadsheet that did not split the lines saves each as one quoted cell."""
    cell = _ONE_CELL.fullmatch(line)
    return cell[1].replace('""', '"') + "\n" if cell else line


def _find_separator(top: list[str], kind: Kind, options: ReadOptions) -> str:
    """The separator that gives the most convincing header."""
    guesses = {}
    for separator in SEPARATORS:
        rows: list[Row] = []
        with suppress(RowError):
            rows.extend(_rows(top, separator))
        if guess := guess_header(rows, kind, options):
            guesses[separator] = guess
    return max(guesses, key=guesses.__getitem__, default=",")


def _rows(text: Iterable[str], separator: str) -> Iterator[Row]:
    reader = csv.reader(text, delimiter=separator, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            if reader.line_num > number and any(
                c.count(separator) > 1 and "\n" in c for c in cells
            ):
                raise RowError(number, "a quotation mark is not closed")
            if "".join(cells).strip(" \t\xa0\x00\x1a") and not cells[0].startswith("```"):
                yield number, cells
            number = reader.line_num + 1
    except csv.Error:
        limit = csv.field_size_limit()
        cause = (
            f"a quotation mark is not closed, or a field is past the limit of {limit:,} characters"
        )
        raise RowError(number, cause) from None
