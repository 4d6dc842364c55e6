"""Which columns hold a row's date, start and end. Names and cells must agree."""

import re

from flexcast.infra.files.cells.columns import TIMELY, find_roles, missing_column, named_roles
from flexcast.infra.files.cells.dates import looks_like_time
from flexcast.infra.files.cells.lexicon import Meaning
from flexcast.infra.files.cells.meanings import Phrase, phrase
from flexcast.infra.files.cells.samples import Content, content_of, texts_in
from flexcast.infra.files.cells.time_zones import timezone_in
from flexcast.infra.files.read_options import ReadOptions
from flexcast.infra.files.table import Table, flag, quote
from flexcast.infra.records import Kind
from flexcast.models.errors import InvalidInputError

_TIME_CONTENTS = (Content.DATES, Content.MOMENTS, Content.CLOCK)
_STARTS = {"start", "date"}
_PACKED_MOMENT = re.compile(r"1\d{9}(?:\d{3}){0,3}(?:\.0*)?|20\d{8}(?:\d\d){0,2}")
"""Unix time, or a date and time without separators."""
_DAY_COUNT = re.compile(r"[3-7]\d{4}(?:[.,]\d+)?")
"""A spreadsheet's, which is believed under a name that says both date and time."""
_PACKED_DATE = re.compile(r"20\d{6}")
_OFFSET_END = re.compile(r".*\d:\d\d(?:\.\d+)? ?(?:Z|UTC|[+-]\d\d:?\d\d)")


def roles_of(table: Table, kind: Kind, options: ReadOptions) -> dict[str, int]:
    """The roles that flags and plain names give, and the times that other columns hold."""
    roles, named = find_roles(table.header, kind, options), named_roles(kind, options)
    held = {i: _time_content(table, i) for i in range(len(table.header)) if i not in roles.values()}
    free = {i: content for i, content in held.items() if content in _TIME_CONTENTS}
    if any(not _name(table, i).has(Meaning.REVISION) for i in free) or roles.keys() & _STARTS:
        free = {i: c for i, c in free.items() if not _name(table, i).has(Meaning.REVISION)}
    _start_as_date(table, roles, free, "start" in named)
    has_intervals = kind not in (Kind.WEATHER, Kind.GRID)
    ends = [i for i in free if has_intervals and is_end(table.header[i])]
    others = [i for i in free if i not in ends]
    found = _starts(table, roles, {i: free[i] for i in others}, held)
    has_lengths = bool(options.minutes or options.stamp) or "minutes" in roles
    if not (has_lengths and (roles | found).keys() & {"start"}):
        found |= _ends(table, roles | found, {i: free[i] for i in ends})
    elif "start" in found:
        found.pop("end", None)
    return {role: i for role, i in found.items() if role not in named} | roles


def time_columns(table: Table, roles: dict[str, int]) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """Those of a row's time, and of its end if it has both. Each is one, or a date and a clock."""
    first = table.sample.rows[0] + [""] * len(table.header)
    time = _joined(roles.get("date"), roles.get("start"), first)
    end = _joined(roles.get("end_date", roles.get("date")), roles.get("end"), first)
    end = end if roles.keys() & {"end", "end_date"} else ()
    if end and "start" not in roles and "end_date" not in roles and _is_dates(table, time):
        return end, ()  # The date is the end's.
    if not time and not end:
        raise missing_column(table.header, "start", "start or time")
    return (time, end) if time else (end, ())


def is_end(name: str) -> bool:
    return phrase(name).has(Meaning.END) and not phrase(name).has(Meaning.START)


def _name(table: Table, column: int) -> Phrase:
    return phrase(table.header[column])


def _is_dates(table: Table, columns: tuple[int, ...]) -> bool:
    return len(columns) == 1 and _time_content(table, columns[0]) is Content.DATES


def _time_content(table: Table, column: int) -> Content:
    """Numbers are times only under a name that says so."""
    content = content_of(table, column)
    if content is Content.NUMBERS and _name(table, column).has(*TIMELY):
        for pattern, packed in ((_PACKED_MOMENT, Content.MOMENTS), (_PACKED_DATE, Content.DATES)):
            if all(map(pattern.fullmatch, texts_in(table, column))):
                return packed
        is_dated = {Meaning.DATE, Meaning.TIME} == _name(table, column).meanings
        if is_dated and all(map(_DAY_COUNT.fullmatch, texts_in(table, column))):
            return Content.MOMENTS
    return content


def _start_as_date(
    table: Table, roles: dict[str, int], free: dict[int, Content], is_named: bool
) -> None:
    """A start that is a date alone, beside a column of clock times, would put rows at midnight."""
    clocks = [i for i, content in free.items() if content is Content.CLOCK]
    if "start" not in roles or not clocks or not _is_dates(table, (roles["start"],)):
        return
    if is_named or "date" in roles:
        date, clock = table.header[roles["start"]], table.header[clocks[0]]
        role = "end" if is_end(clock) else "start"
        raise InvalidInputError(
            f"column {quote(date)} has no time of day, which is in {quote(clock)}; use "
            f"{flag('--column', f'date={date}')} {flag('--column', f'{role}={clock}')}"
        )
    roles["date"] = roles.pop("start")


def _starts(
    table: Table, roles: dict[str, int], free: dict[int, Content], held: dict[int, Content]
) -> dict[str, int]:
    found: dict[str, int] = {}
    dates = [i for i, content in free.items() if content is Content.DATES]
    stamps = [i for i in free if i not in dates]
    has_moments = "date" in roles and _time_content(table, roles["date"]) is Content.MOMENTS
    if "start" not in roles and not has_moments:
        if stamps:
            found = _among(table, stamps)
        elif (dates or "date" in roles) and "end" not in roles:
            found = _numbered(table, [i for i, c in held.items() if c is Content.NUMBERS])
    start = (roles | found).get("start")
    is_whole = start is not None and _time_content(table, start) in _TIME_CONTENTS[:2]
    if "date" not in roles and dates and not is_whole:
        found["date"] = _among(table, dates)["start"]
    return found


def _numbered(table: Table, columns: list[int]) -> dict[str, int]:
    """The column that counts a day's hours or periods."""
    for meanings in ((Meaning.HOUR, Meaning.TIME), (Meaning.PERIOD,)):
        for column in columns:
            name, cells = _name(table, column), texts_in(table, column)
            if name.is_plainly(*meanings) and len(cells) > 1 and all(map(str.isdigit, cells)):
                return {"end" if is_end(table.header[column]) else "start": column}
    return {}


def _among(table: Table, columns: list[int]) -> dict[str, int]:
    """The start among several times: by its name, by running on into an end, or by being UTC."""
    given = tuple(columns)
    for is_better in (
        lambda i: _name(table, i).has(Meaning.START) and not _name(table, i).unknown,
        lambda i: 2 * len(texts_in(table, i)) > max(len(texts_in(table, c)) for c in given),
        lambda i: _name(table, i).is_plainly(*TIMELY),
    ):
        columns = [i for i in columns if is_better(i)] or columns
    cells = [texts_in(table, column) for column in columns]
    if len(columns) == 2 and len(cells[0]) > 2 and cells[0][1:] == cells[1][:-1]:
        return {"start": columns[0], "end": columns[1]}
    if len({_name(table, i).meanings - {Meaning.DATE, Meaning.TIME} for i in columns}) == 1:
        columns = [i for i in columns if _is_unambiguous(table, i)][:1] or columns
    if len({tuple(texts_in(table, column)) for column in columns}) > 1:
        raise missing_column(table.header, "start", "that is plainly the start")
    return {"start": columns[0]}


def _is_unambiguous(table: Table, column: int) -> bool:
    cell = texts_in(table, column)[0]
    is_fixed = _OFFSET_END.fullmatch(cell) or (cell[0] == "1" and _PACKED_MOMENT.fullmatch(cell))
    return not _name(table, column).unknown and (
        timezone_in(table.header[column]) == "UTC" or bool(is_fixed)
    )


def _ends(table: Table, roles: dict[str, int], free: dict[int, Content]) -> dict[str, int]:
    """Beside a start, only a plain or a like name is believed: "Contract end" is not the row's."""
    start = _name(table, roles["start"]) if "start" in roles else None
    plain = [i for i in free if start is None or _name(table, i).unknown <= start.unknown]
    stamps = [i for i in plain if free[i] is not Content.DATES]
    dates = [i for i in plain if i not in stamps and len(texts_in(table, i)) > 1]
    found = {}
    if stamps and "end" not in roles:
        found["end"] = _among(table, stamps)["start"]
    end = (roles | found).get("end")
    if dates and "end_date" not in roles and (end is None or free.get(end) is not Content.MOMENTS):
        found["end_date"] = dates[0]
    return found


def _joined(date: int | None, time: int | None, first: list[str]) -> tuple[int, ...]:
    if time is None:
        return () if date is None else (date,)
    is_whole = looks_like_time(first[time]) or _PACKED_MOMENT.fullmatch(first[time].strip())
    return (time,) if date is None or is_whole else (date, time)
