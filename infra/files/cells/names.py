"""Ids and other names, which stay text whatever they look like."""

import re
from collections.abc import Sequence

import numpy as np

from flexcast.infra.files import limits
from flexcast.infra.files.cells.units import words
from flexcast.infra.records import MAX_NAME_LENGTH, Names, plain_name
from flexcast.infra.spreadsheets import unmarked

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]")
_SPACES = str.maketrans("\xa0\u2007\u2009\u202f", "    ", "\u200b\u2060\ufeff")
"""Those that look like a space, and those that cannot be seen."""
_SPREADSHEET_TEXT = re.compile(r'="(.*)"')


def clean_name(cell: str) -> str:
    """An id as text, without padding, and with one spelling for each accented letter."""
    name = plain_name(cell.strip("\x00\ufeff"))
    wrapped = _SPREADSHEET_TEXT.fullmatch(name)
    name = wrapped[1].strip() if wrapped else unmarked(name)
    if len(name) > MAX_NAME_LENGTH:
        raise ValueError(f"is longer than the limit of {MAX_NAME_LENGTH} characters")
    if _CONTROL.search(name):
        raise ValueError("holds a line break or another control character")
    return name


def as_it_looks(name: str) -> str:
    """With ordinary spaces, and without the characters that cannot be seen."""
    return plain_name(name.translate(_SPACES))


def choice_of(cell: str, choices: Sequence[str]) -> str | None:
    """The choice that a cell spells, in any case and spacing. None if it is empty."""
    spelt = "".join(words(cell))
    for choice in choices:
        if spelt == "".join(words(choice)):
            return str(choice)
    if cell.strip():
        raise ValueError(f"is not one of {', '.join(choices)}")
    return None


class Vocabulary(dict[str, int]):
    """Gives each name a code, in the order first seen. Look a cell up to get its code.

    Names that look the same are one, in their ordinary spelling. One that is always spelt alike
    stays as it is, since a project may have it stored so.
    """

    def __init__(self, allow_empty: bool = False) -> None:
        self._codes: dict[str, int] = {}
        self._spellings: dict[int, str] = {}
        self._allow_empty = allow_empty

    def __missing__(self, cell: str) -> int:
        name = clean_name(cell)
        if not name and not self._allow_empty:
            raise ValueError("is empty")
        if len(self) >= limits.MAX_KEYS:
            raise ValueError(f"is past the limit of {limits.MAX_KEYS:,} names in one file")
        self[cell] = code = self._codes.setdefault(as_it_looks(name), len(self._codes))
        if self._spellings.setdefault(code, name) != name:
            self._spellings[code] = as_it_looks(name)
        return code

    def names(self) -> Names:
        """The names, indexed by code."""
        return np.array(list(self._spellings.values()), dtype=object)
