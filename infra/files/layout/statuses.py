"""Columns that say whether a meter gave a row's value, in words, codes or as a flag."""

from enum import IntEnum

from flexcast.infra.files.cells.lexicon import Meaning
from flexcast.infra.files.cells.meanings import phrase
from flexcast.infra.files.cells.numbers import MISSING
from flexcast.infra.files.cells.samples import Content, content_of, texts_in
from flexcast.infra.files.cells.units import split_unit, words
from flexcast.infra.files.table import Table

ESTIMATED = "estimated"
_GRADES = (Meaning.MEASURED, Meaning.ESTIMATED, Meaning.INVALID)
_OF_A_FLAG = {
    *_GRADES,
    Meaning.VALUE,
    Meaning.QUALITY,
    Meaning.READING,
    Meaning.ELECTRICITY,
    Meaning.EXPORT,
}
_NO = frozenset({"0", "0.0", "n", "f"})


class Status(IntEnum):
    """The worse is the higher."""

    MEASURED = 0
    NOT_UNDERSTOOD = 1
    ESTIMATED = 2
    INVALID = 3


# Spanish and Australian portals write a letter; Austrian ones a level; the last is flexcast's own.
_CODES = {
    **dict.fromkeys(("r", "a", "l1", "val"), Status.MEASURED),
    **dict.fromkeys(("e", "s", "l2", "l3"), Status.ESTIMATED),
    "over_max_kw": Status.INVALID,
}


def status_columns(table: Table, free: list[int]) -> list[int]:
    return [column for column in free if _holds_statuses(table, column)]


def status_of(cell: str, column_name: str) -> Status:
    text, flagged = cell.strip().lower(), _flagged(column_name)
    said = phrase(text)
    if flagged and not said.has(*_GRADES):
        is_no = text in _NO or said.meanings == {Meaning.NOT}
        if flagged is Meaning.MEASURED:
            return Status.INVALID if is_no else Status.MEASURED
        return Status.MEASURED if is_no or text in MISSING else Status[flagged.name]
    if text in _CODES or text in MISSING:
        return _CODES.get(text, Status.MEASURED)
    is_denied = phrase("".join(words(text)[:1])).has(Meaning.NOT)
    if said.has(Meaning.INVALID, Meaning.ESTIMATED) and not is_denied:
        return Status.INVALID if said.has(Meaning.INVALID) else Status.ESTIMATED
    if said.has(Meaning.MEASURED) and said.has(Meaning.NOT):
        return Status.INVALID
    return Status.MEASURED if said.has(*_GRADES) else Status.NOT_UNDERSTOOD


def _flagged(name: str) -> Meaning | None:
    """What a yes means in a column such as "Estimated?" or "Is missing"."""
    said = phrase(name)
    grades = [grade for grade in _GRADES if said.has(grade)]
    is_flag = len(grades) == 1 and not said.unknown and said.meanings <= _OF_A_FLAG
    return grades[0] if is_flag else None


def _holds_statuses(table: Table, column: int) -> bool:
    name, cells = table.header[column], texts_in(table, column)
    is_text = content_of(table, column) is Content.TEXT
    if split_unit(name)[1] and not is_text:
        return False
    if _flagged(name):
        return is_text or set(cells) <= {"0", "1"}
    if phrase(name).is_plainly(Meaning.QUALITY) or len(phrase(name).meanings & {*_GRADES}) > 1:
        return True
    return is_text and all(phrase(cell).is_plainly(*_GRADES) for cell in cells)
