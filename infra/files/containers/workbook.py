"""Sheets of .xlsx workbooks. Formulas give their last result, and are never run."""

import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, time, timedelta
from itertools import islice
from pathlib import Path
from typing import Any

from flexcast.infra.files import limits
from flexcast.infra.files.containers.header import ROWS_SEARCHED, guess_header
from flexcast.infra.files.containers.unpacking import too_large, unpacked_limit
from flexcast.infra.files.read_options import ReadOptions
from flexcast.infra.files.table import Exact, Row, Table, listing, quote
from flexcast.infra.records import Kind
from flexcast.models.errors import InvalidInputError


def read_workbook(path: Path, kind: Kind, options: ReadOptions) -> Table:
    with _opened(path) as book:
        tops = {s.title: list(islice(_rows(s), ROWS_SEARCHED)) for s in book.worksheets}
    title = _choose_sheet(tops, kind, options)

    def rows() -> Iterator[Row]:
        with _opened(path) as book:
            yield from _rows(book[title])

    notes = (f"Only the sheet {quote(title)} is read (see --sheet).",) if len(tops) > 1 else ()
    return Table("xlsx", (), rows, row_word=f"sheet {quote(title)}, row", notes=notes)


def _choose_sheet(tops: dict[str, list[Row]], kind: Kind, options: ReadOptions) -> str:
    if options.sheet is not None:
        if options.sheet not in tops:
            raise InvalidInputError(f"--sheet: the workbook's sheets are {listing(list(tops))}")
        return options.sheet
    filled = [title for title, top in tops.items() if top]
    guesses = {title: guess_header(tops[title], kind, options) for title in filled}
    likely = [title for title, guess in guesses.items() if guess and guess.names_anchor] or filled
    likely = [title for title in likely if title.strip().lower() == kind] or likely
    if not likely:
        raise InvalidInputError("it is empty")
    if len(likely) > 1:
        raise InvalidInputError(
            f"the sheets {listing(likely)} could each hold the {kind}; choose one with --sheet"
        )
    return likely[0]


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    import openpyxl  # Slow to load, and most files are text.

    limit = min(unpacked_limit(path.stat().st_size), limits.MAX_WORKBOOK_BYTES)
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(part.file_size for part in archive.infolist()) > limit:
                raise InvalidInputError(too_large("this workbook, unpacked", limit))
        with path.open("rb") as file:
            with warnings.catch_warnings(action="ignore"):  # They are about styles.
                book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            yield book
    except InvalidInputError:
        raise
    except Exception as error:  # openpyxl lets through whatever a damaged part makes it raise.
        raise InvalidInputError(f"the workbook is damaged: {quote(str(error), 200)}") from None


def _rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # Some programs write a wrong size, and the rest would be cut off.
    width = 0
    for number, values in enumerate(sheet.iter_rows(values_only=True), start=1):
        if number > limits.MAX_WORKBOOK_ROWS:
            raise InvalidInputError(f"it is past the limit of {limits.MAX_WORKBOOK_ROWS:,} rows")
        cells = [_cell(value) for value in values]
        if "".join(cells).strip():
            width = max(width, len(cells))  # Empty cells at a row's end are not stored.
            yield number, cells + [""] * (width - len(cells))


def _cell(value: object) -> str:
    """Times are stored as fractions of a day, and may come back a little short of the second."""
    match value:
        case None:
            return ""
        case bool():
            return str(value)
        case int() | float():
            return Exact(value)
        case datetime():
            return (value + timedelta(seconds=0.5)).isoformat(timespec="seconds")
        case time():
            return _cell(datetime.combine(datetime.min, value) - datetime.min)  # noqa: DTZ901
        case timedelta():
            minutes, seconds = divmod(round(value.total_seconds()), 60)
            return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
        case _:
            return str(value)
