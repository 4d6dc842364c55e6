"""Where a table begins among titles, export details, units and empty rows."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, islice, zip_longest

from flexcast.infra.files.cells.columns import CELLS_JUDGED, header_score
from flexcast.infra.files.cells.dates import looks_like_time
from flexcast.infra.files.cells.lexicon import Meaning
from flexcast.infra.files.cells.meanings import phrase
from flexcast.infra.files.cells.units import Measure, currencies_in, parse_unit, split_unit
from flexcast.infra.files.limits import MAX_COLUMN_NAME, MAX_COLUMNS
from flexcast.infra.files.read_options import ReadOptions
from flexcast.infra.files.table import Row, RowError, Table, quote
from flexcast.infra.records import Kind
from flexcast.models.errors import InvalidInputError

ROWS_SEARCHED = 60
"""A choice: the titles and details above a table take fewer rows."""
_NO_HEADER = "no row is a header that names two or more columns; add one above the values"
_AMOUNT = re.compile(r"[+-]?[\d.,]+(?:e[+-]?\d+)?", re.I)
_PHRASE = re.compile(r"[^\w,;\t|]*[^\W\d]+:? [^,;\t|]+")
"""With a separator in it, it may be a row that was not split."""


@dataclass(frozen=True, order=True)
class HeaderGuess:
    """How much a row looks like the header. The fields compare in this order."""

    heads_data: bool
    """It names the anchor and a unit, and data follows. No later row can be the header."""
    lies_on_data: bool
    """It names the anchor, and data of no greater width follows."""
    names_anchor: bool
    all_text: bool
    width: int
    roles: int
    index: int


def guess_header(top: Sequence[Row], kind: Kind, options: ReadOptions) -> HeaderGuess | None:
    guesses: list[HeaderGuess] = []
    for index, (number, row) in enumerate(top):
        if len(row) > MAX_COLUMNS:
            raise RowError(number, f"it is past the limit of {MAX_COLUMNS:,} columns")
        cells = [cell.strip()[:MAX_COLUMN_NAME] for cell in row if cell.strip()]
        if len(row) >= 2 and cells and not any(map(looks_like_time, cells[:CELLS_JUDGED])):
            anchor, roles = header_score(cells, kind, options.column)
            all_text = not _AMOUNT.fullmatch(cells[0] if kind is not Kind.ASSETS else cells[-1])
            if not (guesses and guesses[-1].index == index - 1 and _is_units_row(row)):
                below = top[index + 1][1] if index + 1 < len(top) else []
                heads_data = anchor and all_text and _heads_data(cells, below, kind)
                on_data = (
                    anchor and all_text and _lies_on_data(cells, top[index + 1 : index + 3], kind)
                )
                guesses.append(
                    HeaderGuess(heads_data, on_data, anchor, all_text, len(cells), roles, index)
                )
                if heads_data:
                    break
    best = max(guesses, default=None)
    if best is None:
        return None
    # Files that were joined repeat the header; the first one counts.
    first = next(i for i, (_, row) in enumerate(top) if row == top[best.index][1])
    return next((guess for guess in guesses if guess.index == first), best)


def _heads_data(names: list[str], below: list[str], kind: Kind) -> bool:
    has_unit = any(split_unit(name)[1] for name in names[:CELLS_JUDGED])
    return has_unit and len(below) >= len(names) and _is_data(below, kind)


def _lies_on_data(names: list[str], below: Sequence[Row], kind: Kind) -> bool:
    """One row is not enough: an export's details may have a header and a row of their own."""
    fits = (sum(map(bool, row)) <= len(names) + 1 and _is_data(row, kind) for _, row in below)
    return kind is not Kind.ASSETS and bool(below) and all(fits)


def _is_data(row: list[str], kind: Kind) -> bool:
    cells = [cell.strip()[:MAX_COLUMN_NAME] for cell in row[:CELLS_JUDGED]]
    has_time = kind is Kind.ASSETS or any(map(looks_like_time, cells))
    return has_time and any(map(_AMOUNT.fullmatch, cells))


def find_table(sheet: Table, kind: Kind, options: ReadOptions) -> Table:
    """The table within a sheet that has no header yet, and no empty rows."""
    top = list(islice(sheet.rows(), ROWS_SEARCHED))
    guess = guess_header(top, kind, options)
    if guess is None:
        cause = _NO_HEADER if top else "it is empty"
        raise InvalidInputError(cause)
    number, written = top[guess.index]
    if not (guess.names_anchor or guess.all_text or kind is Kind.ASSETS):
        raise InvalidInputError(_NO_HEADER)
    header = [cell.strip() for cell in written]
    while not header[-1]:
        header.pop()
    if guess.index and _is_row_of_groups(top[guess.index - 1][1]):
        header = _with_groups(header, top[guess.index - 1][1])
    body = guess.index + 1
    if body < len(top) and _is_units_row(top[body][1]):
        header = _with_units(header, top[body])
        body += 1

    def body_rows() -> Iterator[Row]:
        width = len(header)
        for row in islice(sheet.rows(), body, None):
            if len(row[1]) > width and "".join(row[1][width:]).strip():
                raise RowError(
                    row[0],
                    f"the row has {len(row[1])} fields and the header {width}; "
                    "a value that holds the separator needs quotes",
                )
            if row[1] != written and not _is_comment(row[1], kind):
                yield row

    preamble, notes = [row for _, row in top[: guess.index]], sheet.notes
    if any(_is_data(row, kind) for row in preamble):
        notes += (f"The rows above the header, in {sheet.row_word} {number}, are not read.",)
    return replace(sheet, header=header, rows=body_rows, preamble=preamble, notes=notes)


def _is_comment(row: list[str], kind: Kind) -> bool:
    """A phrase alone in its row. In a list of assets that may be an id, unless it begins "# "."""
    if len(row) > 1 and (row[1] or any(row[2:])):
        return False
    text = row[0].strip()[:MAX_COLUMN_NAME]
    return text.startswith("# ") or (kind is not Kind.ASSETS and bool(_PHRASE.fullmatch(text)))


def _is_row_of_groups(row: list[str]) -> bool:
    """Titles over several columns each, such as "Use (kWh)" and "Feed-in (kWh)"."""
    titles = [phrase(cell) for cell in row[:CELLS_JUDGED] if cell.strip()]
    has_flows = any(title.is_plainly(Meaning.EXPORT, Meaning.PRODUCTION) for title in titles)
    return has_flows and len(titles) > 1 and not row[0].strip()


def _with_groups(header: list[str], row: list[str]) -> list[str]:
    padded = [cell.strip() for cell in row] + [""] * len(header)
    groups: Iterator[str] = accumulate(padded, lambda before, cell: cell or before)
    return [f"{name} {group}".strip() for name, group in zip(header, groups, strict=False)]


def _is_units_row(row: list[str]) -> bool:
    cells = [cell.strip()[:MAX_COLUMN_NAME] for cell in row[:CELLS_JUDGED] if cell.strip()]
    if not cells or any(_AMOUNT.fullmatch(cell) or looks_like_time(cell) for cell in cells):
        return False
    only_signs = all(cell[0] in "[(" or not any(map(str.isalnum, cell)) for cell in cells)
    # A header such as "time,kwh" holds a unit too, but it names a role.
    names_time = header_score(cells, Kind.READINGS, {})[0]
    return only_signs or (any(map(_is_unit, cells)) and not names_time)


def _is_unit(cell: str) -> bool:
    return bool(parse_unit(cell)) or cell.lower() in ("min", "eur", "dkk", "utc", "%")


def _with_units(header: list[str], units: Row) -> list[str]:
    names = []
    for name, cell in zip_longest(header, units[1][: len(header)], fillvalue=""):
        own, below = split_unit(name)[1], parse_unit(cell)
        if own and below and (own.scale, own.zero) != (below.scale, below.zero):
            raise RowError(units[0], f"the unit {quote(cell)} contradicts column {quote(name)}")
        bare = cell.strip(" []()")
        if own and own.measure is Measure.PRICE and not own.currencies:
            name += "".join(f" ({code})" for code in currencies_in(cell)[:1])
        elif (below and not own) or bare.lower() in ("utc", "%"):
            name += f" ({bare})"
        names.append(name)
    return names
