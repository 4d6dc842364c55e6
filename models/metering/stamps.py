"""Stamps a few seconds off the clock's marks, as a logger writes them when it polls a meter.

Left as they are, they open a gap or an overlap in every period, and none counts as measured.
"""

from numba import njit

COARSE_MARK_SECONDS = 300
"""Market periods, and the intervals that meters are read at, are multiples of five minutes."""
FINE_MARK_SECONDS = 60
MARK_SHARE = 10
"""A stamp within a tenth of the marks' spacing is on its mark. A choice: that covers a logger's
delay, and moves no reading by as much as a minute."""
LONGEST_MOVE_SECONDS = COARSE_MARK_SECONDS // MARK_SHARE


@njit(cache=True)
def on_mark(time: int, mark_seconds: int) -> int:
    """The mark that a time is a little off, or else the time itself."""
    mark = (time + mark_seconds // 2) // mark_seconds * mark_seconds
    return mark if abs(time - mark) * MARK_SHARE <= mark_seconds else time


@njit(cache=True)
def span_on_marks(start: int, end: int) -> tuple[int, int]:
    """A span's ends, on the coarsest marks that it is long enough for. Its energy is unchanged."""
    for mark_seconds in (COARSE_MARK_SECONDS, FINE_MARK_SECONDS):
        if end - start >= mark_seconds - 2 * mark_seconds // MARK_SHARE:
            return on_mark(start, mark_seconds), on_mark(end, mark_seconds)
    return start, end
