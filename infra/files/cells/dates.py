"""One date and time, as people write it."""

import re
from collections.abc import Callable, Iterable
from datetime import UTC, datetime, timedelta, timezone, tzinfo

from flexcast.infra.files.cells.time_zones import fixed_offset
from flexcast.infra.files.read_options import DateOrder
from flexcast.infra.files.table import quote
from flexcast.models.errors import InvalidInputError

# How each name begins, in the languages of the table of words.
_MONTH_NAMES = (
    "jan ene gen tammi, feb fév fev helmi, mar mär mrt maa, apr avr abr huhti, "
    "may maj mai mei mag touko, jun juin giu kesä, jul juil lug heinä, aug aoû aou ago elo, "
    "sep set syys, oct okt ott out loka, nov marras, dec dez déc des dic joulu"
)
_MONTHS = {
    name: number
    for number, names in enumerate(_MONTH_NAMES.split(","), start=1)
    for name in names.split()
}
_MONTH = rf"(?P<name>{'|'.join(sorted(_MONTHS, key=len, reverse=True))})[a-zé]{{0,7}}"
_WEEKDAYS = (
    "monday tuesday wednesday thursday friday saturday sunday "
    "montag dienstag mittwoch donnerstag freitag samstag sonntag "
    "maandag dinsdag woensdag donderdag vrijdag zaterdag zondag "
    "mandag tirsdag onsdag torsdag fredag lørdag søndag måndag tisdag lördag söndag "
    "maanantai tiistai keskiviikko torstai perjantai lauantai sunnuntai "
    "lundi mardi mercredi jeudi vendredi samedi dimanche "
    "lunes martes miércoles jueves viernes sábado domingo "
    "lunedì martedì mercoledì giovedì venerdì sabato domenica "
    "poniedziałek wtorek środa czwartek piątek sobota niedziela"
)
_WEEKDAY_BEGINNINGS = {day[:n] for day in _WEEKDAYS.split() for n in range(2, len(day) + 1)}
_FIRST_WORD = re.compile(r"([^\W\d]+)\.?,? (?:den |d\. )?")
_ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1}
_ZONE_HOURS |= {"cet": 1, "cest": 2, "eet": 2, "eest": 3}
_DATES = [
    re.compile(pattern)
    for pattern in (
        r"(?P<year>\d{4})([-/.])(?P<month>\d\d?)\2(?P<day>\d\d?)(?!\d)",
        r"(?P<day>\d\d?)\. ?(?P<month>\d\d?)\. ?(?P<year>\d{4}|\d\d)(?!\d)",
        r"(?P<one>\d\d?)([-/])(?P<other>\d\d?)\2(?P<year>\d{4}|\d\d)(?!\d)",
        r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?[-/ ]?" + _MONTH + r"[.,]?[-/ ]?(?P<year>\d{4}|\d\d)",
        _MONTH + r"\.? (?P<day>\d\d?)(?:st|nd|rd|th)?,? (?P<year>\d{4})",
        r"(?P<year>20\d\d)(?P<month>\d\d)(?P<day>\d\d)",
    )
]
# The midnight that a date column carries, where a time column follows it.
_SURPLUS = re.compile(r"[t ]00:00(?::00[.0]*)?(?= \d)")
_CLOCK = re.compile(
    r"(?:(?:t|_|,? (?:at |um |klo?\.? |- )?)?(?P<hour>\d\d?)"
    r"(?:[:.h]?(?P<minute>\d\d)(?:[:.]?(?P<second>\d\d(?:[.,]\d+)?))?|(?= ?[ap]|(?<=\d{10})$))"
    r" ?(?:(?P<half>[ap])\.?m\.?|uhr|uur)?)?"
    r" ?\(?(?P<zone>[a-z]{1,4})? ?(?P<offset>[+-]\d\d?(?::?\d\d)?)?\)?"
)
_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ](?:[01]\d|2[0-3]):\d\d(?::\d\d)?(?:Z|[+-]\d\d:\d\d)?")
_EPOCH = re.compile(r"(1\d{9})(?:\d{3}){0,3}(?:\.0*)?")
_SERIAL = re.compile(r"[3-7]\d{4}(?:[.,]\d+)?")
"""A spreadsheet's count of days, which shows when a cell has lost its date format."""
_SERIAL_ZERO = datetime.fromisoformat("1899-12-30")
_NOT_A_TIME = "is not a date and time, such as 2024-03-04T10:00:00Z"


def looks_like_time(cell: str) -> bool:
    """Whether the cell begins with a date that has separators, so that it is no id or amount."""
    text = _tidy(cell)
    return any(pattern.match(text) for pattern in _DATES[:-1])


def parse_time(cell: str, date_order: Callable[[], DateOrder | None]) -> datetime:
    """The time as it is written: without a zone, unless it has an offset."""
    if iso := _parse_iso(cell):
        return iso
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


def shown_date_order(cells: Iterable[str]) -> DateOrder | None:
    """The order of the first date that can be read in only one way."""
    dates = [date for cell in cells if (date := _DATES[2].match(_tidy(cell)))]
    if _year_may_be_first(dates):
        raise InvalidInputError(
            f"{quote(dates[0][0])} is ambiguous: the year may come first; write it with "
            "four digits, or say that it comes last with --date-order dmy or mdy"
        )
    for date in dates:
        if max(int(date["one"]), int(date["other"])) > 12:
            return DateOrder.DAY_FIRST if int(date["one"]) > 12 else DateOrder.MONTH_FIRST
    return None


def _year_may_be_first(dates: list[re.Match[str]]) -> bool:
    """In 24-05-06, 24-05-07 and so on, it is the last number that counts the days."""
    last = {date["year"] for date in dates if len(date["year"]) == 2}
    return len(last) > len({date["one"] for date in dates})


def _tidy(cell: str) -> str:
    """In lower case, and without a weekday. "mar" may be one, or the month of "mar 4, 2024"."""
    text = _SURPLUS.sub("", " ".join(cell.lower().split()))
    word = _FIRST_WORD.match(text)
    if word and word[1] in _WEEKDAY_BEGINNINGS and not _DATES[4].match(text):
        return text[word.end() :]
    return text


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
        return fixed_offset(clock["offset"])
    return timezone(timedelta(hours=_ZONE_HOURS[clock["zone"]])) if clock["zone"] else None
