"""Whether a file's times mark the starts or the ends of their intervals, where no name says."""

from datetime import datetime, timedelta

import numpy as np

from flexcast.infra.files.cells.times import TimeReader
from flexcast.infra.files.read_options import Stamp
from flexcast.infra.files.series.rows import Rows, run_starts
from flexcast.models.errors import InvalidInputError

_DAY_MINUTES = 24 * 60


def shown_stamp(times: TimeReader, some_rows: Rows, is_metered: bool) -> Stamp:
    """A download whose days run from 01:00 to 24:00, or 00:15 to 00:00, is stamped at its ends.

    With half of that evidence it asks.
    """
    gaps = np.diff(some_rows["time"])[~run_starts(some_rows["key"])[1:]]
    step = round(np.median(gaps[gaps > 0]) / 60) if (gaps > 0).any() else 0
    if times.earliest is None or times.latest is None or not 0 < step <= 60:
        return Stamp.START
    ends = times.earliest, times.latest
    first, last = map(_minute_of_day, ends)
    if step < 60 and first != step:  # Local days may be written in UTC.
        local = [_minute_of_day(times.local(moment.timestamp())) for moment in ends]
        first, last = local if local == [step, 0] else (first, last)
    if times.has_hour_24 and first != 0:
        return Stamp.END
    if (first, last) == (step, 0):
        # Hourly values for whole UTC days begin at 01:00 in winter, too.
        may_be_utc_days = step == 60 and ends[0].timestamp() % 86_400 == 0
        if not may_be_utc_days or (is_metered and not times.has_offsets):
            return Stamp.END
    elif (
        step == 60
        or first == 0
        or ends[1] - ends[0] < timedelta(days=1)
        or (first != step and last != 0)
    ):
        return Stamp.START
    raise InvalidInputError(
        f"it is ambiguous what its times mark: they run from {ends[0]:%H:%M} to {ends[1]:%H:%M}, "
        "as the ends of intervals would; say which they are with --stamp, followed by end or start"
    )


def _minute_of_day(moment: datetime) -> int:
    return round(moment.hour * 60 + moment.minute + moment.second / 60) % _DAY_MINUTES
