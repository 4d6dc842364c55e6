"""Takes a column's name, or a label in a cell, apart into what its words mean."""

import re
import unicodedata
from collections import defaultdict
from dataclasses import dataclass
from functools import lru_cache

from flexcast.infra.files.cells.lexicon import WORDS, Meaning
from flexcast.infra.files.cells.units import split_unit
from flexcast.infra.files.limits import MAX_COLUMN_NAME

SHORTEST_PART = 3
"""Of a compound whose parts are all known. Shorter words fit into too many others."""
SHORTEST_PART_BESIDE_UNKNOWN = 6
"""A choice: "verbruik" is found in "piekverbruik", but "load" is not in "download"."""
STEM_LETTERS = 7
"""A choice: "Einspeiser" is then "Einspeisung", while "electrolyser" is not "electricity"."""
LONGEST_ENDING = 6
"""Letters after a word's stem. A choice: a longer rest is a word of its own."""
LONGEST_WORD = 40
"""Longer than any compound in a real header. It bounds the search for parts."""
_LINKS = ("", "s", "n", "e", "en")
_PLAIN_LETTERS = str.maketrans({"ø": "o", "æ": "a", "ł": "l", "ß": "ss"})
_CAMEL = re.compile(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{3})")
# OBIS codes (IEC 62056-61) and the signs of meters' displays.
_CODES = [
    (re.compile(rf"(?<![a-z\d.])(?:{pattern})(?![a-z\d]|\.\d)"), frozenset(meanings))
    for pattern, *meanings in (
        (r"(?:1-\d:)?1\.(?:8|9|29)\.[1-9]", Meaning.IMPORT, Meaning.TARIFF),
        (r"(?:1-\d:)?2\.(?:8|9|29)\.[1-9]", Meaning.EXPORT, Meaning.TARIFF),
        (r"(?:1-\d:)?1\.(?:5|7|8|9|29)\.0|[ap]\+|\+[ap]", Meaning.IMPORT),
        (r"(?:1-\d:)?2\.(?:5|7|8|9|29)\.0|[ap]-|-[ap]", Meaning.EXPORT),
        (r"(?:1-\d:)?[3-8]\.(?:5|7|8|9|29)\.\d|[rq][ic]?\+|[rq][ic]?-", Meaning.NOT_ENERGY),
        (r"[km]?va(?:rh?|h)|m3|ft3|therms?|hz|co2|(?<=[(\[])v(?=[)\]])", Meaning.NOT_ENERGY),
        (r"l[123]", Meaning.PHASE),
        (r"t[1-4]|f[1-3]|h[pc](?![ _-]?\d)", Meaning.TARIFF),
        (r"ae(?=[ _]kwh)|(?:energy|power|grid)[ _]in(?![ _]?[km]?w)", Meaning.IMPORT),
        (r"as(?=[ _]kwh)|(?:energy|power|grid)[ _]out", Meaning.EXPORT),
        (r"(?:to|into|ins|naar|til|till)[ _](?:the |het )?(?:grid|netz|net|nät)", Meaning.EXPORT),
        (r"(?:from|vom|van|fra|från)[ _](?:the |het )?(?:grid|netz|net|nät)", Meaning.IMPORT),
        (r"last[ _](?:changed|updated)", Meaning.TIME),
    )
]


@dataclass(frozen=True)
class Phrase:
    meanings: frozenset[Meaning]
    unknown: frozenset[str]
    """Words that the table lacks, such as an asset's name."""
    marks: tuple[str, ...]
    """Numbers and single letters, which tell alike things apart."""

    def has(self, *meanings: Meaning) -> bool:
        """Whether it has any of them."""
        return not self.meanings.isdisjoint(meanings)

    def is_plainly(self, *meanings: Meaning) -> bool:
        """Whether it has any of them, and no word that is unknown."""
        return self.has(*meanings) and not self.unknown


def folded(text: str) -> str:
    """Without case and accents, and with one spelling for ä and ae, ö and oe, ü and ue."""
    letters = unicodedata.normalize("NFKD", text.lower().translate(_PLAIN_LETTERS))
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return re.sub(r"(?<=[aou])e", "", plain)


def _by_word() -> dict[str, frozenset[Meaning]]:
    meanings = defaultdict(set)
    for meaning, words in WORDS.items():
        for word in words.split():
            meanings[folded(word)].add(meaning)
    return {word: frozenset(found) for word, found in meanings.items()}


_MEANINGS = _by_word()
_BY_STEM = {word[:STEM_LETTERS]: word for word in _MEANINGS if len(word) > STEM_LETTERS}


@lru_cache(maxsize=4096)
def phrase(text: str) -> Phrase:
    """What a name says besides its unit."""
    text = unicodedata.normalize("NFKC", text[:MAX_COLUMN_NAME])
    text = _CAMEL.sub(" ", re.sub(r"(?<=[a-z])(?=[kM]Wh?\b)", " ", text)).lower()
    meanings: set[Meaning] = set()
    for pattern, coded in _CODES:
        text, count = pattern.subn(" ", text)
        meanings |= coded if count else set()
    unknown, marks = set(), []
    for word in re.findall(r"\d+|[^\W\d]+", folded(" ".join(split_unit(text)[0]))):
        if word.isdigit() or len(word) == 1:
            marks.append(word)
            continue
        for part in _parts(word):
            meanings |= _MEANINGS.get(part, set())
            unknown |= set() if part in _MEANINGS else {part}
    return Phrase(frozenset(meanings - {Meaning.NEUTRAL}), frozenset(unknown), tuple(marks))


def _parts(word: str) -> tuple[str, ...]:
    """A compound's words; or the longest known one at either end and the rest; or its stem's."""
    if len(word) > LONGEST_WORD:
        return (word,)
    if known := _known_parts(word):
        return known
    for length in range(len(word) - SHORTEST_PART, SHORTEST_PART_BESIDE_UNKNOWN - 1, -1):
        if word[-length:] in _MEANINGS:
            return (*_parts(word[:-length]), word[-length:])
        if word[:length] in _MEANINGS:
            return (word[:length], *_parts(word[length:]))
    is_inflected = STEM_LETTERS < len(word) <= STEM_LETTERS + LONGEST_ENDING
    return (_BY_STEM.get(word[:STEM_LETTERS], word) if is_inflected else word,)


@lru_cache(maxsize=4096)
def _known_parts(word: str) -> tuple[str, ...]:
    if word in _MEANINGS:
        return (word,)
    for length in range(len(word) - 2, SHORTEST_PART - 1, -1):
        head, tail = word[:length], word[length:]
        for link in _LINKS if head in _MEANINGS else ():
            rest = tail.removeprefix(link)
            if (len(rest) >= SHORTEST_PART or rest in ("id", "nr")) and _known_parts(rest):
                return (head, *_known_parts(rest))
    return ()
