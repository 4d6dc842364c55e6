"""Dates and times as people write them. One date order holds for a whole file."""

import re
from collections.abc import Callable, Sequence
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import cache, lru_cache
from itertools import chain
from zoneinfo import ZoneInfo

import numpy as np

from flexcast.infra.files.cells.units import words
from flexcast.infra.files.read_options import DateOrder, ReadOptions
from flexcast.infra.files.read_summary import Remarks
from flexcast.infra.files.table import RowBlock, Table, cell_at, quote
from flexcast.infra.records import EARLIEST_TIME, LATEST_TIME
from flexcast.models.arrays import Ints
from flexcast.models.errors import InvalidInputError

_MONTHS = {
    name: number
    for number, names in enumerate(
        "jan,feb,mar mär mrt,apr,may maj mai mei,jun,jul,aug,sep,oct okt,nov,dec dez".split(","),  # noqa: SIM905
        start=1,
    )
    for name in names.split()
}
_MONTH = rf"(?P<name>{'|'.join(_MONTHS)})[a-z]{{0,6}}"
_ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1}
_ZONE_HOURS |= {"cet": 1, "cest": 2, "eet": 2, "eest": 3}
_HEADER_ZONES = {"utc": "UTC", "gmt": "UTC", "cet": "CET", "eet": "EET", "wet": "WET"}
_DATES = [
    re.compile(pattern)
    for pattern in (
        r"(?P<year>\d{4})([-/.])(?P<month>\d\d?)\2(?P<day>\d\d?)(?!\d)",
        r"(?P<day>\d\d?)\. ?(?P<month>\d\d?)\. ?(?P<year>\d{4}|\d\d)(?!\d)",
        r"(?P<one>\d\d?)([-/])(?P<other>\d\d?)\2(?P<year>\d{4}|\d\d)(?!\d)",
        r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?[- ]?" + _MONTH + r"[.,]?[- ]?(?P<year>\d{4}|\d\d)",
        _MONTH + r"\.? (?P<day>\d\d?)(?:st|nd|rd|th)?,? (?P<year>\d{4})",
        r"(?P<year>20\d\d)(?P<month>\d\d)(?P<day>\d\d)",
    )
]
# A weekday; and the midnight that a date column carries, where a time column follows it.
_SURPLUS = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? |[t ]00:00(?::00[.0]*)?(?= \d)")
_CLOCK = re.compile(
    r"(?:(?:t|,? (?:at |kl\.? )?)?(?P<hour>\d\d?)"
    r"(?:[:.h]?(?P<minute>\d\d)(?:[:.]?(?P<second>\d\d(?:[.,]\d+)?))?|(?= ?[ap]))"
    r" ?(?:(?P<half>[ap])\.?m\.?)?)?"
    r" ?\(?(?P<zone>[a-z]{1,4})? ?(?P<offset>[+-]\d\d?(?::?\d\d)?)?\)?"
)
_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ](?:[01]\d|2[0-3]):\d\d(?::\d\d)?(?:Z|[+-]\d\d:\d\d)?")
_POINTED_DATE = re.compile(r"^\s*(\d\d?)\. ?(\d\d?)\. ?")
_EPOCH = re.compile(r"(1\d{9})(?:\d{3}){0,3}(?:\.0*)?")
_SERIAL = re.compile(r"[3-7]\d{4}(?:[.,]\d+)?")
"""A spreadsheet's count of days, which shows when a cell has lost its date format."""
_SERIAL_ZERO = datetime.fromisoformat("1899-12-30")
_OFFSET = re.compile(r"(?:utc|gmt)?([+-])(\d\d?)(?::?([0-5]\d))?", re.I)
_PLACE = re.compile(r"\b(?:Africa|America|Asia|Atlantic|Australia|Europe|Pacific)(?:/[A-Z]\w+)+")
_ZONE_TITLE = re.compile(r"\b(?:time ?zone|times|timestamps)\b(.+)", re.I)
_NOT_A_TIME = "is not a date and time, such as 2024-03-04T10:00:00Z"


def find_timezone(name: str) -> tzinfo:
    """A zone by its name, such as Europe/Copenhagen, or a fixed offset such as +01:00."""
    try:
        return _fixed_offset(name) if _OFFSET.fullmatch(name) else ZoneInfo(name)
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


def looks_like_time(cell: str) -> bool:
    """Whether the cell begins with a date that has separators, so that it is no id or amount."""
    text = _tidy(cell)
    return any(pattern.match(text) for pattern in _DATES[:-1])


def parse_time(cell: str, date_order: Callable[[], DateOrder | None]) -> datetime:
    """The time as it is written: without a zone, unless it has an offset."""
    text = _tidy(cell)
    if epoch := _EPOCH.fullmatch(text):
        return datetime.fromtimestamp(int(epoch[1]), UTC)
    if _SERIAL.fullmatch(text):
        return _SERIAL_ZERO + timedelta(seconds=round(float(text.replace(",", ".")) * 86_400))
    date = next((found for pattern in _DATES if (found := pattern.match(text))), None)
    clock = date and _CLOCK.fullmatch(text, date.end())
    if not date or not clock or (clock["zone"] or "z") not in _ZONE_HOURS:
        raise ValueError(_NOT_A_TIME)
    month, day = _month_and_day(date.groupdict(), date_order)
    year = int(date["year"]) + (2000 if len(date["year"]) == 2 else 0)
    try:
        return datetime(year, month, day, tzinfo=_zone_of(clock)) + _time_of_day(clock)
    except (ValueError, OverflowError):
        raise ValueError("is not a date and time that exists") from None


class TimeReader:
    """Reads a table's time columns into seconds since 1970 in UTC."""

    def __init__(
        self, table: Table, columns: Sequence[int], options: ReadOptions, remarks: Remarks
    ) -> None:
        self._table, self._columns, self._remarks = table, columns, remarks
        stated = [*(timezone_in(table.header[column]) for column in columns), _title_zone(table)]
        self._row_zones = set() if table.timezone or any(stated) else _column_zones(table)
        stated += sorted(self._row_zones)
        self.timezone = table.timezone or next(filter(None, stated), options.timezone)
        self._zone = find_timezone(self.timezone) if self.timezone else None
        self._month_first = options.date_order is DateOrder.MONTH_FIRST
        self._date_order = cache(lambda: options.date_order or self._find_date_order())
        self.instant = lru_cache(maxsize=1 << 17)(self._instant)

    def read(self, block: RowBlock, columns: Sequence[int]) -> tuple[Ints, Ints]:
        """Each row's time and shift, as `instant` gives them."""
        pairs = np.fromiter(chain.from_iterable(block.parse(columns, self.instant)), np.int64)
        return pairs[::2], pairs[1::2]

    def _instant(self, cell: str) -> tuple[int, int]:
        """The time by the offset before any clock change, and the seconds to add for the one after.

        That shift is positive for a local time that came twice, and negative for a skipped one.
        """
        if self._month_first:
            cell = _POINTED_DATE.sub(r"\1/\2/", cell)
        moment = _parse_iso(cell) or parse_time(cell, self._date_order)
        local = moment.tzinfo is None
        if local:
            if len(self._row_zones) > 1:
                raise ValueError("has no UTC offset, and the rows name several zones; split them")
            if self._zone is None:
                raise ValueError("has no UTC offset; name its time zone with --timezone")
            self._remarks.note(f"Times without an offset are read as {self.timezone}.")
            moment = moment.replace(tzinfo=self._zone)
        seconds = int(moment.timestamp())
        if not EARLIEST_TIME <= seconds < LATEST_TIME:
            raise ValueError("is outside the limit of the years 2000 to 2099")
        return seconds, int(moment.replace(fold=1).timestamp()) - seconds if local else 0

    def _find_date_order(self) -> DateOrder | None:
        """The order of the first date that can be read in only one way."""
        for block in self._table.blocks():
            cells = dict.fromkeys(chain.from_iterable(map(block.cells, self._columns)))
            dates = [date for cell in cells if (date := _DATES[2].match(_tidy(cell)))]
            if _year_may_be_first(dates):
                raise InvalidInputError(
                    f"{quote(dates[0][0])} is ambiguous: the year may come first; write it with "
                    "four digits, or say that it comes last with --date-order dmy or mdy"
                )
            for date in dates:
                if max(int(date["one"]), int(date["other"])) > 12:
                    return DateOrder.DAY_FIRST if int(date["one"]) > 12 else DateOrder.MONTH_FIRST
        return self._table.date_order


def _year_may_be_first(dates: list[re.Match[str]]) -> bool:
    """In 24-05-06, 24-05-07 and so on, it is the last number that counts the days."""
    last = {date["year"] for date in dates if len(date["year"]) == 2}
    return len(last) > len({date["one"] for date in dates})


def _title_zone(table: Table) -> str | None:
    """The zone in a row such as "Time zone: UTC" or "All times in UTC" above the header."""
    titles = (_ZONE_TITLE.search(" ".join(row)) for row in table.preamble)
    return next(filter(None, (timezone_in(title[1]) for title in titles if title)), None)


def _column_zones(table: Table) -> set[str]:
    """The zones in a column named `timezone`."""
    names = ["".join(words(name)) for name in table.header]
    column = next((names.index(name) for name in ("timezone", "tz") if name in names), None)
    if column is None:
        return set()
    cells = {cell_at(row, column).replace("CEST", "CET") for _, row in table.rows()}
    return {timezone_in(cell) or cell for cell in cells if cell}


def _tidy(cell: str) -> str:
    return _SURPLUS.sub("", " ".join(cell.lower().split()))


def _parse_iso(cell: str) -> datetime | None:
    try:
        return datetime.fromisoformat(cell) if _ISO.fullmatch(cell) else None
    except ValueError:
        return None


def _month_and_day(
    parts: dict[str, str], date_order: Callable[[], DateOrder | None]
) -> tuple[int, int]:
    if "name" in parts:
        return _MONTHS[parts["name"]], int(parts["day"])
    if "month" in parts:
        return int(parts["month"]), int(parts["day"])
    one, other = int(parts["one"]), int(parts["other"])
    if one != other and date_order() is None:
        raise ValueError(
            "is ambiguous: no date in the file shows whether the day or the month comes first; "
            "say so with --date-order dmy or --date-order mdy"
        )
    month, day = (other, one) if date_order() is DateOrder.DAY_FIRST else (one, other)
    if month > 12 >= day:
        raise ValueError(f"does not fit the date order {date_order()} (see --date-order)")
    return month, day


def _time_of_day(clock: re.Match[str]) -> timedelta:
    hour, minute = int(clock["hour"] or 0), int(clock["minute"] or 0)
    second = round(float((clock["second"] or "0").replace(",", ".")))
    if minute > 59 or second > 60 or (hour, minute, second) > (24, 0, 0):
        raise ValueError
    if clock["half"]:
        if hour > 12:
            raise ValueError
        hour = hour % 12 + (12 if clock["half"] == "p" else 0)
    return timedelta(hours=hour, minutes=minute, seconds=second)


def _zone_of(clock: re.Match[str]) -> tzinfo | None:
    if clock["offset"]:
        if not clock["hour"]:
            raise ValueError  # In "2024-03-04-10:00" that is the hour, not an offset.
        return _fixed_offset(clock["offset"])
    return timezone(timedelta(hours=_ZONE_HOURS[clock["zone"]])) if clock["zone"] else None


def _fixed_offset(text: str) -> tzinfo:
    found = _OFFSET.fullmatch(text)
    if found is None:
        raise ValueError
    size = timedelta(hours=int(found[2]), minutes=int(found[3] or 0))
    return timezone(-size if found[1] == "-" else size)
