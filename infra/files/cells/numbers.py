"""Numbers as people write them. One decimal mark holds for a whole file."""

import math
import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from flexcast.infra.files.read_options import DecimalMark
from flexcast.infra.files.read_summary import Remarks
from flexcast.infra.files.table import Exact, RowBlock, RowError, Table, quote
from flexcast.models.arrays import Floats

_NO_VALUE = "- -- --- – — na n/a n.a. #n/a <na> n/e nan nat null none undefined unavailable unknown"
MISSING = frozenset({"", *_NO_VALUE.split()})
_NO_DATA = re.compile(r"(?:no|not|keine?|geen|ingen|ei|pas|sin|brak) \D+", re.I)
_GRAMMARS = {
    mark: re.compile(
        rf"[+-]?(?:\d*|[1-9]\d{{0,2}}(?:[{group} '’]\d{{3}})+)(?:[{point}]\d*)?(?:[eE][+-]?\d+)?"
    )
    for mark, point, group in ((DecimalMark.POINT, ".", ","), (DecimalMark.COMMA, ",", "."))
}
_COMMA_LAST = re.compile(r",\d*\s*$")
_PLAIN = {
    DecimalMark.POINT: str.maketrans("", "", ", '’"),
    DecimalMark.COMMA: str.maketrans(",", ".", ". '’"),
}


def parse_number(cell: str, mark: DecimalMark) -> float:
    """NaN for a cell that says there is no value."""
    if isinstance(cell, Exact):
        return float(cell)
    text = _tidy(cell)
    if text.lower() in MISSING:
        return math.nan
    if _GRAMMARS[mark].fullmatch(text) and any(map(str.isdigit, text.lower().partition("e")[0])):
        return float(text.translate(_PLAIN[mark]))
    if _NO_DATA.fullmatch(text):
        return math.nan
    if _marks(text):
        raise ValueError(f"does not have the decimal {mark} of the other numbers (see --decimal)")
    raise ValueError("is not a number")


def is_number(cell: str) -> bool:
    """With either decimal mark. "E1" is a name."""
    return bool(_marks(_tidy(cell))) and not cell.strip(" +-").lower().startswith("e")


def rough_numbers(cells: Sequence[str]) -> Floats:
    """Before the file's decimal mark is settled: good for judging a column, and not for sending."""
    mark = DecimalMark.COMMA if any(map(_COMMA_LAST.search, cells)) else DecimalMark.POINT
    numbers = np.full(len(cells), np.nan)
    for row, cell in enumerate(cells):
        with suppress(ValueError):
            numbers[row] = parse_number(cell, mark)
    return np.where(np.isfinite(numbers), numbers, np.nan)


class NumberReader:
    """Reads a table's numeric columns, and settles the decimal mark when it first matters."""

    def __init__(
        self, table: Table, columns: Sequence[int], mark: DecimalMark | None, remarks: Remarks
    ) -> None:
        self._table, self._columns, self._mark, self._remarks = table, columns, mark, remarks

    def read(self, block: RowBlock, columns: Sequence[int]) -> Floats:
        """One row for each of the block's, and one column for each of `columns`."""
        if max(columns) < block.width:
            cells = [row[column] for row in block.rows for column in columns]
        else:
            cells = [c for row in zip(*map(block.cells, columns), strict=True) for c in row]
        joined = "".join(cells)
        if self._mark is None and ("." in joined or "," in joined):
            self._mark = self._find_mark()
        mark = self._mark or DecimalMark.POINT
        if mark is DecimalMark.POINT and "_" not in joined:
            try:
                plain = [float(cell or "nan") for cell in cells]
                return np.array(plain).reshape(-1, len(columns))
            except ValueError:
                pass  # The slower way below reads more spellings, and names the cell if it cannot.
        parsed = [block.parse([c], lambda cell: parse_number(cell, mark)) for c in columns]
        return np.array(parsed, dtype=np.float64).T

    def _find_mark(self) -> DecimalMark:
        """The mark of the first number that can be read in only one way."""
        doubtful: tuple[int, str] | None = None
        signs: set[str] = set()
        for block in self._table.blocks():
            for column in self._columns:
                for number, cell in zip(block.numbers, block.cells(column), strict=True):
                    marks = [] if isinstance(cell, Exact) else _marks(_tidy(cell))
                    if len(marks) == 1:
                        return marks[0]
                    if marks and ("." in cell or "," in cell):
                        doubtful = doubtful or (number, cell.strip())
                        signs.add("." if "." in cell else ",")
                    elif marks and 0 < len(cell.strip(" +-").lstrip("0")) <= 3:
                        signs.add("bare")
            if signs - {"bare"} == {"."} and self._table.separator == ",":
                return DecimalMark.POINT
        return self._usual_mark(*doubtful, signs) if doubtful else DecimalMark.POINT

    def _usual_mark(self, number: int, cell: str, signs: set[str]) -> DecimalMark:
        """Settle a file in which each mark is followed by three digits, as in 1.234.

        Thousands marks would leave bare numbers below 1,000 beside them; and semicolons part the
        fields where the comma is the decimal mark.
        """
        if signs == {"."}:
            mark = DecimalMark.POINT
        elif "." not in signs and self._table.separator == ";":
            mark = DecimalMark.COMMA
        else:
            raise RowError(
                number,
                f"{quote(cell)} is ambiguous: its mark may set off decimals or thousands; "
                "say which the decimal mark is, with --decimal point or --decimal comma",
            )
        self._remarks.note(f"{quote(cell)} is read with a decimal {mark} (see --decimal).")
        return mark


def _marks(text: str) -> list[DecimalMark]:
    """The decimal marks with which the text is a number."""
    if not any(map(str.isdigit, text)):
        return []
    return [mark for mark, grammar in _GRAMMARS.items() if grammar.fullmatch(text)]


def _tidy(cell: str) -> str:
    """Plain digits and spaces, and a leading minus for the other ways of writing one."""
    text = cell.strip()
    if not text.isascii() and not any(unicodedata.category(sign) == "No" for sign in text):
        text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("–", "-")
    if text.startswith("(") and text.endswith(")") and len(text) > 2:
        return "-" + text[1:-1]
    return "-" + text[:-1] if text.endswith("-") and text[:1].isdigit() else text
