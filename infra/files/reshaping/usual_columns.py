"""Tables that spell their times or values in other ways become ones with the usual columns."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby, pairwise

from flexcast.infra.files.cells.columns import bare_name, find_roles
from flexcast.infra.files.cells.dates import looks_like_time
from flexcast.infra.files.cells.lexicon import Meaning
from flexcast.infra.files.cells.meanings import phrase
from flexcast.infra.files.cells.numbers import MISSING
from flexcast.infra.files.cells.time_zones import timezone_in
from flexcast.infra.files.cells.units import words
from flexcast.infra.files.layout.time_columns import roles_of
from flexcast.infra.files.read_options import ReadOptions, Stamp
from flexcast.infra.files.read_summary import Remarks
from flexcast.infra.files.reshaping.days_in_rows import one_time_to_a_row
from flexcast.infra.files.reshaping.numbered_periods import PERIOD_NUMBER, NumberedPeriods
from flexcast.infra.files.reshaping.rewriting import rewritten
from flexcast.infra.files.table import Row, Table, cell_at
from flexcast.infra.records import Kind

RANGES_JUDGED = 8
"""A choice: a column spells all of its cells alike, so a few tell."""
_DATE_PARTS = {
    Meaning.YEAR: "year",
    Meaning.MONTH: "month",
    Meaning.DATE: "day",
    Meaning.HOUR: "hour",
    Meaning.MINUTE: "minute",
}
_OWN_UNITS = {"kwh": "kWh", "kw": "kW", "register_kwh": "register-kWh"}
_CLOCK = r"\d\d?(?:[:.]\d\d){0,2}"
_RANGE = re.compile(
    rf"(?P<date>.{{6,30}}[ T])??(?P<start>{_CLOCK})(?: ?[-–] ?| to | bis )"
    rf"(?(date)(?P<until>.{{6,30}}[ T])?)(?P<end>{_CLOCK})"
)
_DATE_AND_CLOCK = re.compile(r"(.*?)(\d\d?):(\d\d)(?::00)?")


def reshape(
    table: Table, kind: Kind, options: ReadOptions, remarks: Remarks
) -> tuple[Table, ReadOptions]:
    """The table, and the options that are left to apply to it."""
    names_values = options.wide or options.sum or "value" in options.column
    if kind is Kind.READINGS and not (options.unit or names_values):
        table = _merge_forms(table, options)
    if not names_values and kind is not Kind.GRID and (tall := one_time_to_a_row(table)):
        remarks.note("Each row is read as a day, and each column as a time of day (see --wide).")
        table, options = tall, replace(options, column={"value": tall.header[1], **options.column})
    table = table if options.wide else _join_clock(_join_date(table))
    roles = roles_of(table, kind, options)
    has_intervals = kind not in (Kind.WEATHER, Kind.GRID)
    if has_intervals and not roles.keys() & {"end", "end_date"}:
        for column in [roles["start"]] if "start" in roles else range(len(table.header)):
            cells = [" ".join(cell.split()) for cell in _top(table, column)[:RANGES_JUDGED]]
            if _are_ranges([cell for cell in cells if column in roles.values() or ":" in cell]):
                return _split_ranges(table, column), _without_roles(options, "start", "time")
    clock = roles.get("start", roles.get("end"))
    if clock is None or {"start", "end"} <= roles.keys():
        return table, options
    if "date" in roles and any(map(PERIOD_NUMBER.fullmatch, _top(table, clock)[:RANGES_JUDGED])):
        stamp = options.stamp or (None if "start" in roles else Stamp.END)
        days = NumberedPeriods(table, roles["date"], clock, replace(options, stamp=stamp), remarks)
        options = _without_roles(options, "start", "time", "end", "date")
        return days.table(has_intervals), replace(options, stamp=None)
    if _midnight_ends_its_date(table, roles.get("date", clock), clock):
        return _with_hour_24(table, clock), options
    return table, options


def _top(table: Table, column: int) -> list[str]:
    return [cell.strip() for cell in table.sample.cells(column)]


def _merge_forms(table: Table, options: ReadOptions) -> Table:
    """As in a message, each row has `kwh`, else `kw`; or it has no length, and `register_kwh`."""
    names = ["_".join(words(name)) for name in table.header]
    forms = {name: names.index(name) for name in _OWN_UNITS if names.count(name) == 1}
    roles = find_roles(table.header, Kind.READINGS, options)
    times = [names.index(name) for name in ("start", "time") if name in names]
    times = times if len(times) == 2 and "date" not in roles and not options.column else []
    # The cell that a register's row leaves empty.
    mark = roles.get("minutes", times[0] if times else None)
    if mark is None:
        forms.pop("register_kwh", None)
    has_export = any(phrase(name).has(Meaning.EXPORT) for name in table.header)
    if len(forms) < 2 or has_export or roles.keys() & {"unit", "export"}:
        return table

    def cells(row: list[str]) -> list[str]:
        filled = [name for name, i in forms.items() if cell_at(row, i).lower() not in MISSING]
        is_instant = cell_at(row, mark).lower() in MISSING and "register_kwh" in filled
        usable = [name for name in filled if (name == "register_kwh") == is_instant]
        start = [cell_at(row, times[is_instant]) or cell_at(row, times[0])] if times else []
        value = [row[forms[usable[0]]], _OWN_UNITS[usable[0]]] if usable else ["", "kWh"]
        return start + value

    header = ["start"] * bool(times) + ["value", "unit"]
    return rewritten(table, [*forms.values(), *times], header, cells)


def _part_of_date(name: str) -> str:
    """The English word for a name such as "Jahr". "Day" is a tariff's name too."""
    said = phrase(name)
    meanings = frozenset() if said.unknown else said.meanings - {Meaning.TARIFF}
    return next((part for m, part in _DATE_PARTS.items() if meanings == {m}), bare_name(name))


def _join_date(table: Table) -> Table:
    """Columns year, month and day become a date; with hour and minute, a time."""
    names, first = list(map(_part_of_date, table.header)), next(iter(table.sample.rows), [])
    if not {"year", "month", "day"} <= set(names) or any(map(looks_like_time, first)):
        return table
    parts = ["year", "month", "day", *["hour", "minute"] * ({"hour", "minute"} <= set(names))]
    columns = [names.index(part) for part in parts]
    name, form = ("time", "{}-{}-{} {}:{:0>2}") if len(parts) == 5 else ("date", "{}-{}-{}")
    stated = filter(None, (timezone_in(table.header[column]) for column in columns))
    joined = rewritten(
        table, columns, [name], lambda row: [form.format(*(cell_at(row, i) for i in columns))]
    )
    return replace(joined, timezone=table.timezone or next(stated, None))


def _join_clock(table: Table) -> Table:
    """Beside a date, columns for the hour and the minute become a time of day."""
    names = list(map(_part_of_date, table.header))
    if not {"hour", "minute"} <= set(names) or {"time", "start"} & set(names):
        return table
    hour, minute = names.index("hour"), names.index("minute")
    joined = rewritten(
        table,
        [hour, minute],
        ["time"],
        lambda row: [f"{cell_at(row, hour)}:{cell_at(row, minute):0>2}"],
    )
    is_whole = any(map(_DATE_AND_CLOCK.fullmatch, next(iter(table.sample.rows), [])))
    stated = table.timezone or timezone_in(table.header[hour])
    return table if is_whole else replace(joined, timezone=stated)


def _are_ranges(cells: list[str]) -> bool:
    """In "2024-05-06 10:00-11:00" the end could be an offset, but that would not keep in step."""
    found = [span for span in map(_RANGE.fullmatch, cells) if span]
    if 2 * len(found) <= len(cells):
        return False
    return (
        bool(re.search(" (-|to|bis) ", found[0][0]))
        or not found[0]["date"]
        or len({s["end"] for s in found}) > 2
    )


def _split_ranges(table: Table, column: int) -> Table:
    def cells(row: list[str]) -> list[str]:
        span = _RANGE.fullmatch(" ".join(cell_at(row, column).split()))
        if span is None:
            return [cell_at(row, column), ""]
        start, end = (t if len(t) > 2 else f"{t}:00" for t in (span["start"], span["end"]))
        if not span["until"] and not end.strip("0:."):
            end = "24:00"
        date = span["date"] or ""
        return [date + start, (span["until"] or date) + end]

    split = rewritten(table, [column], ["start", "end"], cells)
    return replace(split, timezone=table.timezone or timezone_in(table.header[column]))


def _midnight_ends_its_date(table: Table, date: int, clock: int) -> bool:
    """Some portals write 23:45 and then 00:00 under one date, where others write 24:00."""
    stamps = []
    for day, time in zip(_top(table, date), _top(table, clock), strict=True):
        if found := _DATE_AND_CLOCK.fullmatch(time):
            stamps.append((found[1] or day, 60 * int(found[2]) + int(found[3])))
    stamps = [stamp for stamp, _ in groupby(stamps)]
    if len(stamps) < 3 or not 0 < stamps[0][1] <= 60:
        return False
    day, step = stamps[0]
    return ((day, 24 * 60 - step), (day, 0)) in pairwise(stamps)


def _with_hour_24(table: Table, clock: int) -> Table:
    midnight = re.compile(r"(?<![\d:])0?0:00(?::00)?\s*$")

    def rows() -> Iterator[Row]:
        for number, row in table.rows():
            yield number, [midnight.sub("24:00", c) if i == clock else c for i, c in enumerate(row)]

    return replace(table, rows=rows)


def _without_roles(options: ReadOptions, *roles: str) -> ReadOptions:
    return replace(options, column={r: n for r, n in options.column.items() if r not in roles})
