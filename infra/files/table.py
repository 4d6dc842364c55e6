"""The form that every file takes first: a header, and numbered rows of text."""

import shlex
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import TypeAlias, TypeVar

import numpy as np

from flexcast.infra.files.read_options import DateOrder
from flexcast.infra.records import Kind
from flexcast.models.arrays import Bools
from flexcast.models.errors import InvalidInputError

Row: TypeAlias = tuple[int, list[str]]
"""A row's number in its file, and its cells."""
T = TypeVar("T")

BLOCK_CHARACTERS = 500_000
"""A choice: enough for array arithmetic to pay, and a few megabytes as Python's strings."""
ROWS_SAMPLED = 500
"""A choice: five days of quarter hours, so that panels and tariffs have shown themselves."""


class RowError(InvalidInputError):
    """One row cannot be used. `read_file` adds the file's name, and its word for a row."""

    def __init__(self, number: int, cause: str) -> None:
        super().__init__(cause)
        self.number = number


class Exact(str):
    """A number that its file stored as a number, so that its point is a decimal point."""

    __slots__ = ()


@dataclass(frozen=True)
class Table:
    format: str
    header: Sequence[str]
    """Empty while the header is still one of the rows."""
    rows: Callable[[], Iterator[Row]]
    """Starts at the top on each call, since one cell far down can settle how all are read."""
    row_word: str = "line"
    preamble: Sequence[list[str]] = ()
    """The rows above the header."""
    separator: str = ","
    timezone: str | None = None
    """The time zone that the format prescribes."""
    date_order: DateOrder | None = None
    """The format's usual order, for a file in which no date shows it."""
    kind: Kind | None = None
    """What the format holds, where it can hold only one kind."""
    notes: tuple[str, ...] = ()

    @cached_property
    def sample(self) -> "RowBlock":
        """The first rows, by which columns are judged before the whole table is read."""
        top = replace(self, rows=lambda: islice(self.rows(), ROWS_SAMPLED))
        return next(top.blocks(), RowBlock(self.header, [], []))

    def blocks(self) -> Iterator["RowBlock"]:
        numbers: list[int] = []
        rows: list[list[str]] = []
        size = 0
        for number, cells in self.rows():
            numbers.append(number)
            rows.append(cells)
            size += len(",".join(cells))
            if size >= BLOCK_CHARACTERS:
                yield RowBlock(self.header, numbers, rows)
                numbers, rows, size = [], [], 0
        if rows:
            yield RowBlock(self.header, numbers, rows)


@dataclass(frozen=True)
class RowBlock:
    """As many rows as are worked on at once."""

    header: Sequence[str]
    numbers: list[int]
    rows: list[list[str]]

    @cached_property
    def width(self) -> int:
        """The number of cells in the shortest row."""
        return min(map(len, self.rows), default=len(self.header))

    def require(self, column: int) -> None:
        """Refuse a row that stops before `column`: it was cut short."""
        if column >= self.width:
            number, row = next(
                pair for pair in zip(self.numbers, self.rows, strict=True) if len(pair[1]) <= column
            )
            raise RowError(number, f"the row ends before column {quote(self.header[len(row)])}")

    def cells(self, column: int) -> list[str]:
        if column < self.width:
            return [row[column] for row in self.rows]
        return [row[column] if column < len(row) else "" for row in self.rows]

    def parse(self, columns: Sequence[int], convert: Callable[[str], T]) -> list[T]:
        """Convert the columns' cells, joined by a space. `convert` refuses with a ValueError."""
        cells = self.cells(columns[0])
        for column in columns[1:]:
            cells = [f"{a} {b}" for a, b in zip(cells, self.cells(column), strict=True)]
        values: list[T] = []
        try:
            values.extend(map(convert, cells))
        except ValueError as error:
            name, cell = self.header[columns[0]], cells[len(values)].strip()
            cause = f"{quote(cell)} {error}" if cell else "the cell is empty"
            raise RowError(self.numbers[len(values)], f"column {quote(name)}: {cause}") from None
        return values

    def where(self, keep: Bools) -> "RowBlock":
        if keep.all():
            return self
        kept = np.flatnonzero(keep).tolist()
        return RowBlock(self.header, [self.numbers[i] for i in kept], [self.rows[i] for i in kept])


def table_of_entries(
    name: str, header: Sequence[str], entries: Sequence[list[str]], kind: Kind | None
) -> Table:
    """The table for a document that has entries in place of lines."""
    if not entries or not header:
        raise InvalidInputError(f"this {name} document holds no values")
    return Table(name, header, lambda: enumerate(entries, start=1), "entry", kind=kind)


def cell_at(row: list[str], column: int | None) -> str:
    return row[column].strip() if column is not None and column < len(row) else ""


def quote(text: str, most: int = 60) -> str:
    """A file's text as a message shows it: short, and with control characters spelt out."""
    return repr(text if len(text) <= most else text[: most - 3] + "...")


def flag(name: str, value: str) -> str:
    """A flag with a file's text in its value, as it can be pasted into a shell."""
    return f"{name} {shlex.quote(value) if value.isprintable() else quote(value)}"


def listing(texts: Sequence[str], most: int = 8) -> str:
    shown = ", ".join(map(quote, texts[:most]))
    return shown if len(texts) <= most else f"{shown} and {len(texts) - most:,} more"
