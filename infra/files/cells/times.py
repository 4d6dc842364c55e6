"""A table's time columns. One date order and one time zone hold for a whole file."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from functools import cache, lru_cache
from itertools import chain

import numpy as np

from flexcast.infra.files.cells.dates import parse_time, shown_date_order
from flexcast.infra.files.cells.time_zones import (
    column_zones,
    find_timezone,
    timezone_in,
    title_zone,
)
from flexcast.infra.files.read_options import DateOrder, ReadOptions
from flexcast.infra.files.read_summary import Remarks
from flexcast.infra.files.table import RowBlock, Table
from flexcast.infra.records import EARLIEST_TIME, LATEST_TIME
from flexcast.models.arrays import Ints

_POINTED_DATE = re.compile(r"^\s*(\d\d?)\. ?(\d\d?)\. ?")
_HOUR_24 = re.compile(r"[ T]24[:.]00")


class TimeReader:
    """Reads a table's time columns into seconds since 1970 in UTC.

    It remembers how the first and the last time were written, which shows what they stamp.
    """

    def __init__(
        self, table: Table, columns: Sequence[int], options: ReadOptions, remarks: Remarks
    ) -> None:
        self._table, self._columns, self._remarks = table, columns, remarks
        stated = [*(timezone_in(table.header[column]) for column in columns), title_zone(table)]
        self._row_zones = set() if table.timezone or any(stated) else column_zones(table)
        stated += sorted(self._row_zones)
        self.timezone = table.timezone or next(filter(None, stated), options.timezone)
        self._zone = find_timezone(self.timezone) if self.timezone else None
        self._month_first = options.date_order is DateOrder.MONTH_FIRST
        self._date_order = cache(lambda: options.date_order or self._find_date_order())
        self.earliest: datetime | None = None
        self.latest: datetime | None = None
        self.has_offsets = self.has_hour_24 = False
        self.instant = lru_cache(maxsize=1 << 17)(self._instant)

    def read(self, block: RowBlock, columns: Sequence[int]) -> tuple[Ints, Ints]:
        """Each row's time and shift, as `instant` gives them."""
        pairs = np.fromiter(chain.from_iterable(block.parse(columns, self.instant)), np.int64)
        return pairs[::2], pairs[1::2]

    def local(self, seconds: float) -> datetime:
        """A time on the clock of the table's zone."""
        return datetime.fromtimestamp(seconds, self._zone or UTC)

    def day_seconds(self, midnight: int, direction: int) -> int:
        """The length of the local day that begins (1) or ends (-1) at a time."""
        return abs(int((self.local(midnight) + timedelta(days=direction)).timestamp()) - midnight)

    def _instant(self, cell: str) -> tuple[int, int]:
        """The time by the offset before any clock change, and the seconds to add for the one after.

        That shift is positive for a local time that came twice, and negative for a skipped one.
        """
        if self._month_first:
            cell = _POINTED_DATE.sub(r"\1/\2/", cell)
        moment = parse_time(cell, self._date_order)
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
        self.earliest = min(self.earliest or moment, moment)
        self.latest = max(self.latest or moment, moment)
        self.has_offsets |= not local
        self.has_hour_24 |= bool(_HOUR_24.search(cell))
        return seconds, int(moment.replace(fold=1).timestamp()) - seconds if local else 0

    def _find_date_order(self) -> DateOrder | None:
        for block in self._table.blocks():
            cells = dict.fromkeys(chain.from_iterable(map(block.cells, self._columns)))
            if order := shown_date_order(cells):
                return order
        return self._table.date_order
