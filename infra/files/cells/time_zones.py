"""The time zone that a flag, a header, a title or a column states."""

import re
from datetime import timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

from flexcast.infra.files.cells.units import words
from flexcast.infra.files.table import Table, cell_at, quote
from flexcast.models.errors import InvalidInputError

_HEADER_ZONES = {"utc": "UTC", "gmt": "UTC", "cet": "CET", "eet": "EET", "wet": "WET"}
_OFFSET = re.compile(r"(?:utc|gmt)?([+-])(\d\d?)(?::?([0-5]\d))?", re.I)
_PLACE = re.compile(r"\b(?:Africa|America|Asia|Atlantic|Australia|Europe|Pacific)(?:/[A-Z]\w+)+")
_ZONE_TITLE = re.compile(r"\b(?:time ?zone|times|timestamps)\b(.+)", re.I)


def find_timezone(name: str) -> tzinfo:
    """A zone by its name, such as Europe/Copenhagen, or a fixed offset such as +01:00."""
    try:
        return fixed_offset(name) if _OFFSET.fullmatch(name) else ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InvalidInputError(
            f"{quote(name)} is not a time zone, such as Europe/Copenhagen, UTC or +01:00"
        ) from None


def timezone_in(column_name: str) -> str | None:
    """The time zone that a header states, as in "Time (UTC)" or "MTU (CET/CEST)"."""
    if offset := re.search(r"(?:utc|gmt) ?([+-]\d\d?(?::\d\d)?)", column_name, re.I):
        return offset[1]
    if place := _PLACE.search(column_name):
        return place[0]
    named = [_HEADER_ZONES[word] for word in words(column_name) if word in _HEADER_ZONES]
    return named[0] if named else "UTC" if column_name.lower().endswith("utc") else None


def title_zone(table: Table) -> str | None:
    """The zone in a row such as "Time zone: UTC" or "All times in UTC" above the header."""
    titles = (_ZONE_TITLE.search(" ".join(row)) for row in table.preamble)
    return next(filter(None, (timezone_in(title[1]) for title in titles if title)), None)


def column_zones(table: Table) -> set[str]:
    """The zones in a column named `timezone`."""
    names = ["".join(words(name)) for name in table.header]
    column = next((names.index(name) for name in ("timezone", "tz") if name in names), None)
    if column is None:
        return set()
    cells = {cell_at(row, column).replace("CEST", "CET") for _, row in table.rows()}
    return {timezone_in(cell) or cell for cell in cells if cell}


def fixed_offset(text: str) -> tzinfo:
    found = _OFFSET.fullmatch(text)
    if found is None:
        raise ValueError
    size = timedelta(hours=int(found[2]), minutes=int(found[3] or 0))
    return timezone(-size if found[1] == "-" else size)
