"""Stamps a few seconds off the clock's marks, as a logger writes them when it polls a meter.

Left as they are, they open a gap or an overlap in every period, and none counts as measured.
"""

from numba import njit

from flexcast.models.metering.marks import MARK_SHARE, MARKS_SECONDS


@njit(cache=True)
def on_mark(time: int, mark_seconds: int) -> int:
    """The mark that a time is a little off, or else the time itself."""
    mark = (time + mark_seconds // 2) // mark_seconds * mark_seconds
    return mark if abs(time - mark) * MARK_SHARE <= mark_seconds else time


@njit(cache=True)
def span_on_marks(start: int, end: int) -> tuple[int, int]:
    """A span's ends, on the coarsest marks that it is long enough for. Its energy is unchanged."""
    for mark_seconds in MARKS_SECONDS:
        if end - start >= mark_seconds - 2 * mark_seconds // MARK_SHARE:
            return on_mark(start, mark_seconds), on_mark(end, mark_seconds)
    return start, end
