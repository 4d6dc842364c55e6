"""What a column holds, judged by its first cells."""

import re
from collections import Counter
from enum import Enum, auto
from itertools import islice

from flexcast.infra.files.cells.dates import looks_like_time
from flexcast.infra.files.cells.numbers import MISSING, is_number
from flexcast.infra.files.limits import MAX_COLUMN_NAME
from flexcast.infra.files.table import Table

TEXTS_JUDGED = 30
"""A choice: enough different cells for a few odd ones to be outvoted."""
_CLOCK = re.compile(
    r"\d\d?[:h]\d\d(?::\d\d)?(?:\s?[ap]m|\suhr)?(?:\s?[-–]\s?\d\d?[:h][\d:]+)?"
    r"|[0-2]\d\s?[-–]\s?[0-2]\d",
    re.I,
)
_TIME_OF_DAY = re.compile(r"(?<=\d)(?:[T_]|,? \D{0,4})(\d\d?(?:[:.h]\d\d)+(?: ?[ap]m)?)", re.I)
_MIDNIGHT = re.compile(r"[0:.h]+|12[0:.]+ ?am", re.I)


class Content(Enum):
    NOTHING = auto()
    NUMBERS = auto()
    DATES = auto()
    """With no time of day, or all at midnight."""
    MOMENTS = auto()
    CLOCK = auto()
    """Times of day, or spans of them."""
    TEXT = auto()


def texts_in(table: Table, column: int) -> list[str]:
    """The column's first different cells, but for those that say there is no value."""
    cells = dict.fromkeys(cell.strip()[:MAX_COLUMN_NAME] for cell in table.sample.cells(column))
    return list(islice((cell for cell in cells if cell.lower() not in MISSING), TEXTS_JUDGED))


def content_of(table: Table, column: int) -> Content:
    votes = Counter(map(_content, texts_in(table, column)))
    if votes[Content.MOMENTS]:
        votes[Content.MOMENTS] += votes.pop(Content.DATES, 0)
    return max(votes, key=lambda c: (votes[c], c is not Content.TEXT), default=Content.NOTHING)


def _content(cell: str) -> Content:
    if is_number(cell):
        return Content.NUMBERS
    if looks_like_time(cell):
        clock = _TIME_OF_DAY.search(cell)
        return Content.MOMENTS if clock and not _MIDNIGHT.fullmatch(clock[1]) else Content.DATES
    return Content.CLOCK if _CLOCK.fullmatch(cell) else Content.TEXT
