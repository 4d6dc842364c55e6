"""A date beside the number of an hour, half hour or quarter within it."""

import re
from collections import defaultdict
from dataclasses import replace

from flexcast.infra.files.cells.lexicon import Meaning
from flexcast.infra.files.cells.meanings import phrase
from flexcast.infra.files.cells.times import TimeReader
from flexcast.infra.files.read_options import ReadOptions, Stamp
from flexcast.infra.files.read_summary import Remarks
from flexcast.infra.files.reshaping.rewriting import rewritten
from flexcast.infra.files.table import Table, cell_at, quote
from flexcast.infra.messages.timestamps import format_time
from flexcast.models.errors import InvalidInputError

PERIOD_NUMBER = re.compile(r"(\d\d?|100)(?:\.0)?")
PERIODS_PER_HOUR = (1, 2, 4)


class NumberedPeriods:
    """Hours run from 0 to 23 as the clock shows them, or from 1 to 24 as they end.

    On the days of a clock change, some sources count 1 to 23 and 1 to 25; others follow the
    clock, and leave out or repeat an hour. Each day's own numbers show which.
    """

    def __init__(
        self, table: Table, date: int, number: int, options: ReadOptions, remarks: Remarks
    ) -> None:
        self._table, self._date, self._number = table, date, number
        self._stamp, self._remarks = options.stamp, remarks
        self._times = TimeReader(table, [date, number], options, remarks)
        self._numbers: dict[str, set[int]] = defaultdict(set)
        for _, row in table.rows():
            if found := PERIOD_NUMBER.fullmatch(cell_at(row, number)):
                self._numbers[cell_at(row, date)].add(int(found[1]))
        self._all = set[int]().union(*self._numbers.values())
        self._name = quote(table.header[number])
        self._per_hour = self._periods_per_hour()

    def table(self, has_intervals: bool) -> Table:
        first = self._first_number() if has_intervals else 0
        counted = self._counted_days() if first else {}
        minutes = 60 // self._per_hour

        def cells(row: list[str]) -> list[str]:
            date, text = cell_at(row, self._date), cell_at(row, self._number)
            number = PERIOD_NUMBER.fullmatch(text)
            if number is None:
                return [f"{date} {text}"]
            if date in counted:
                return [format_time(counted[date] + (int(number[1]) - 1) * minutes * 60)]
            hour, minute = divmod((int(number[1]) - first) * minutes, 60)
            is_in_day = 0 <= hour < 24 + (not first)
            return [f"{date} {hour:02}:{minute:02}" if is_in_day else f"{date} {text}"]

        joined = rewritten(self._table, [self._date, self._number], ["start"], cells)
        return replace(joined, timezone=self._times.timezone)

    def _periods_per_hour(self) -> int:
        """By how far a day's numbers go, unless the column's name says that they are hours."""
        if phrase(self._table.header[self._number]).has(Meaning.HOUR) or max(self._all) <= 25:
            is_hours = phrase(self._table.header[self._number]).has(Meaning.HOUR, Meaning.TIME)
            if is_hours or max(self._all) >= 23:
                return 1
        for per_hour in PERIODS_PER_HOUR:
            if 23 * per_hour <= max(self._all) <= 25 * per_hour:
                return per_hour
        raise InvalidInputError(
            f"column {self._name} counts to {max(self._all)}, which does not show how long its "
            "periods are; send whole days, or add a column with the time of day"
        )

    def _first_number(self) -> int:
        """That of the period which begins at midnight."""
        if self._stamp is None and (0 in self._all) == (max(self._all) >= 24 * self._per_hour):
            raise InvalidInputError(
                f"column {self._name} is ambiguous: it may count from 0 or from 1; "
                "say so with --stamp start or --stamp end"
            )
        first = int(self._stamp is Stamp.END if self._stamp else 0 not in self._all)
        what = "hour" if self._per_hour == 1 else "period"
        self._remarks.note(
            f"In column {self._name}, {what} {first} begins at midnight (see --stamp)."
        )
        return first

    def _counted_days(self) -> dict[str, int]:
        """The midnight of each day of a clock change whose periods are counted through."""
        midnights = {}
        for date, numbers in self._numbers.items():
            try:
                midnight, *clock = (self._times.instant(f"{date} {h:02}:00") for h in range(25))
            except ValueError:
                continue  # It is refused later, with its line.
            hours = (clock[-1][0] - midnight[0]) // 3600
            skipped = {hour for hour, (_, shift) in enumerate(clock, start=2) if shift < 0}
            used = {-(-number // self._per_hour) for number in numbers}
            if max(used) <= hours and (max(used) == 25 or used & skipped):
                midnights[date] = midnight[0]
        return midnights
