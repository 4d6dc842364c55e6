"""Whether a file's times mark the starts or the ends of their intervals, where no name says."""

from datetime import datetime, timedelta

import numpy as np

from flexcast.infra.files.cells.times import TimeReader
from flexcast.infra.files.read_options import Stamp
from flexcast.infra.files.series.rows import Rows, run_starts
from flexcast.models.calendar import DAY_SECONDS
from flexcast.models.errors import InvalidInputError


def shown_stamp(times: TimeReader, some_rows: Rows, is_metered: bool) -> Stamp:
    """A download whose days run from 01:00 to 24:00, or 00:15 to 00:00, is stamped at their ends.

    With half of that evidence it asks.
    """
    gaps = np.diff(some_rows["time"])[~run_starts(some_rows["key"])[1:]]
    step = round(np.median(gaps[gaps > 0]) / 60) if (gaps > 0).any() else 0
    earliest, latest = times.earliest, times.latest
    if earliest is None or latest is None or not 0 < step <= 60:
        return Stamp.START
    first, last = _minute_of_day(earliest), _minute_of_day(latest)
    local = [_minute_of_day(times.local(moment.timestamp())) for moment in (earliest, latest)]
    if first == 0:
        # A portal may open with the midnight before its first interval, and no value.
        value = some_rows["value"][some_rows["is_unmeasured"] == 0]
        opens_empty = len(value) > 2 and np.isnan(value[0]) and not np.isnan(value[[1, -1]]).any()
        return Stamp.END if last == 0 and opens_empty else Stamp.START
    if times.has_hour_24 or (step < 60 and [step, 0] in ([first, last], local)):
        return Stamp.END
    if (first, last) == (step, 0):
        # Hourly values for whole UTC days begin at 01:00 in winter, too.
        may_be_utc_days = earliest.timestamp() % DAY_SECONDS == 0
        if not may_be_utc_days or (is_metered and not times.has_offsets):
            return Stamp.END
    is_long = latest - earliest >= timedelta(days=1)
    begins_so, ends_so = first == step and (is_long or last % 60 == 0), last == 0 and is_long
    if [step, 0] in ([first, last], local) or (step < 60 and (begins_so or ends_so)):
        raise InvalidInputError(
            f"it is ambiguous what its times mark: they run from {earliest:%H:%M} to "
            f"{latest:%H:%M}, as the ends of intervals would; say which they are with --stamp, "
            "followed by end or start"
        )
    return Stamp.START


def _minute_of_day(moment: datetime) -> int:
    return round(moment.hour * 60 + moment.minute + moment.second / 60) % (24 * 60)
