"""Tables that spell their times or values in several columns become ones with the usual columns."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from itertools import islice

from flexcast.infra.files.cells.columns import bare_name, find_roles
from flexcast.infra.files.cells.numbers import MISSING
from flexcast.infra.files.cells.times import TimeReader, looks_like_time, timezone_in
from flexcast.infra.files.cells.units import words
from flexcast.infra.files.read_options import ReadOptions, Stamp
from flexcast.infra.files.read_summary import Remarks
from flexcast.infra.files.table import Row, Table, cell_at, quote
from flexcast.infra.messages.timestamps import format_time
from flexcast.infra.records import Kind
from flexcast.models.errors import InvalidInputError

ROWS_SAMPLED = 8
_OWN_UNITS = {"kwh": "kWh", "kw": "kW", "register_kwh": "register-kWh"}
_HOUR_NUMBER = re.compile(r"([01]?\d|2[0-5])(?:\.0)?")
_CLOCK = r"\d\d?(?:[:.]\d\d){0,2}"
_RANGE = re.compile(
    rf"(?P<date>.{{6,30}}[ T])??(?P<start>{_CLOCK}) ?[-–] ?"
    rf"(?(date)(?P<until>.{{6,30}}[ T])?)(?P<end>{_CLOCK})"
)


def reshape(
    table: Table, kind: Kind, options: ReadOptions, remarks: Remarks
) -> tuple[Table, ReadOptions]:
    """The table, and the options that are left to apply to it."""
    if kind is Kind.READINGS and not (options.unit or options.wide or "value" in options.column):
        table = _merge_forms(table, options)
    table = table if options.wide else _join_date(table)
    roles = find_roles(table.header, kind, options)
    top = [row for _, row in islice(table.rows(), ROWS_SAMPLED)]
    has_intervals = kind not in (Kind.WEATHER, Kind.GRID)
    if has_intervals and not roles.keys() & {"end", "end_date"}:
        for column in [roles["start"]] if "start" in roles else range(len(table.header)):
            cells = [cell_at(row, column) for row in top]
            if _are_ranges([cell for cell in cells if "start" in roles or ":" in cell]):
                return _split_ranges(table, column), _without_roles(options, "start", "time")
    hour = roles.get("start", roles.get("end"))
    if hour is not None and _has_hour_numbers(table, roles, [cell_at(row, hour) for row in top]):
        stamp = options.stamp or (None if "start" in roles else Stamp.END)
        hours = _NumberedHours(table, roles["date"], hour, replace(options, stamp=stamp), remarks)
        options = _without_roles(options, "start", "time", "end", "date")
        return hours.table(has_intervals), replace(options, stamp=None)
    return table, options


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
    if len(forms) < 2 or roles.keys() & {"unit", "export"}:
        return table

    def cells(row: list[str]) -> list[str]:
        filled = [name for name, i in forms.items() if cell_at(row, i).lower() not in MISSING]
        is_instant = cell_at(row, mark).lower() in MISSING and "register_kwh" in filled
        usable = [name for name in filled if (name == "register_kwh") == is_instant]
        start = [cell_at(row, times[is_instant]) or cell_at(row, times[0])] if times else []
        value = [row[forms[usable[0]]], _OWN_UNITS[usable[0]]] if usable else ["", "kWh"]
        return start + value

    header = ["start"] * bool(times) + ["value", "unit"]
    return _rewritten(table, [*forms.values(), *times], header, cells)


def _join_date(table: Table) -> Table:
    """Columns year, month and day become a date; with hour and minute, a time."""
    names, first = [bare_name(name) for name in table.header], next(table.rows(), (0, []))[1]
    if not {"year", "month", "day"} <= set(names) or any(map(looks_like_time, first)):
        return table
    parts = ["year", "month", "day", *["hour", "minute"] * ({"hour", "minute"} <= set(names))]
    columns = [names.index(part) for part in parts]
    name, form = ("start", "{}-{}-{} {}:{:0>2}") if len(parts) == 5 else ("date", "{}-{}-{}")
    stated = filter(None, (timezone_in(table.header[column]) for column in columns))
    joined = _rewritten(
        table, columns, [name], lambda row: [form.format(*(cell_at(row, i) for i in columns))]
    )
    return replace(joined, timezone=table.timezone or next(stated, None))


def _are_ranges(cells: list[str]) -> bool:
    """In "2024-05-06 10:00-11:00" the end could be an offset, but that would not keep in step."""
    found = [span for span in map(_RANGE.fullmatch, cells) if span]
    if 2 * len(found) <= len(cells):
        return False
    return " - " in found[0][0] or not found[0]["date"] or len({s["end"] for s in found}) > 2


def _split_ranges(table: Table, column: int) -> Table:
    def cells(row: list[str]) -> list[str]:
        span = _RANGE.fullmatch(cell_at(row, column))
        if span is None:
            return [cell_at(row, column), ""]
        start, end = (t if len(t) > 2 else f"{t}:00" for t in (span["start"], span["end"]))
        if not span["until"] and not end.strip("0:."):
            end = "24:00"
        date = span["date"] or ""
        return [date + start, (span["until"] or date) + end]

    split = _rewritten(table, [column], ["start", "end"], cells)
    return replace(split, timezone=table.timezone or timezone_in(table.header[column]))


def _has_hour_numbers(table: Table, roles: Collection[str], cells: list[str]) -> bool:
    is_finer = {"minute", "quarter"}.intersection(map(bare_name, table.header))
    has_both_ends = "start" in roles and "end" in roles
    is_numbered = any(map(_HOUR_NUMBER.fullmatch, cells))
    return "date" in roles and is_numbered and not (is_finer or has_both_ends)


class _NumberedHours:
    """A date beside an hour's number: 0 to 23 as the clock shows it, or 1 to 24 as it ends.

    On the days of a clock change, some sources count 1 to 23 and 1 to 25; others follow the
    clock, and leave out or repeat an hour. Each day's own numbers show which.
    """

    def __init__(
        self, table: Table, date: int, hour: int, options: ReadOptions, remarks: Remarks
    ) -> None:
        self._table, self._date, self._hour = table, date, hour
        self._stamp, self._remarks = options.stamp, remarks
        self._times = TimeReader(table, [date, hour], options, remarks)
        self._numbers: dict[str, set[int]] = defaultdict(set)
        for _, row in table.rows():
            if number := _HOUR_NUMBER.fullmatch(cell_at(row, hour)):
                self._numbers[cell_at(row, date)].add(int(number[1]))

    def table(self, has_intervals: bool) -> Table:
        first = self._first_number() if has_intervals else 0
        counted = self._counted_days() if first else {}

        def cells(row: list[str]) -> list[str]:
            date, hour = cell_at(row, self._date), cell_at(row, self._hour)
            number = _HOUR_NUMBER.fullmatch(hour)
            if number is None:
                return [f"{date} {hour}"]
            if date in counted:
                return [format_time(counted[date] + (int(number[1]) - 1) * 3600)]
            clock = int(number[1]) - first
            return [f"{date} {clock:02}:00" if 0 <= clock < 24 + (not first) else f"{date} {hour}"]

        joined = _rewritten(self._table, [self._date, self._hour], ["start"], cells)
        return replace(joined, timezone=self._times.timezone)

    def _first_number(self) -> int:
        """That of the hour which begins at midnight."""
        numbers = set[int]().union(*self._numbers.values())
        name = quote(self._table.header[self._hour])
        if self._stamp is None and (0 in numbers) == (max(numbers) >= 24):
            raise InvalidInputError(
                f"column {name} is ambiguous: its hours may count from 0 or from 1; "
                "say so with --stamp start or --stamp end"
            )
        first = int(self._stamp is Stamp.END if self._stamp else 0 not in numbers)
        self._remarks.note(f"In column {name}, hour {first} begins at midnight (see --stamp).")
        return first

    def _counted_days(self) -> dict[str, int]:
        """The midnight of each day of a clock change whose hours are counted through."""
        midnights = {}
        for date, numbers in self._numbers.items():
            try:
                midnight, *clock = (self._times.instant(f"{date} {h:02}:00") for h in range(25))
            except ValueError:
                continue  # It is refused later, with its line.
            hours = (clock[-1][0] - midnight[0]) // 3600
            skipped = {number for number, (_, shift) in enumerate(clock, start=2) if shift < 0}
            if max(numbers) <= hours and (max(numbers) == 25 or numbers & skipped):
                midnights[date] = midnight[0]
        return midnights


def _rewritten(
    table: Table,
    columns: Collection[int],
    names: Sequence[str],
    cells: Callable[[list[str]], list[str]],
) -> Table:
    """The table with the new columns `names` first, and without `columns`."""
    kept = [i for i in range(len(table.header)) if i not in columns]

    def rows() -> Iterator[Row]:
        for number, row in table.rows():
            yield number, cells(row) + [row[i] for i in kept if i < len(row)]

    return replace(table, header=[*names, *(table.header[i] for i in kept)], rows=rows)


def _without_roles(options: ReadOptions, *roles: str) -> ReadOptions:
    return replace(options, column={r: n for r, n in options.column.items() if r not in roles})
