"""Running totals: which points to believe, and the energy between them.

A register only rises. A few points outside their neighbours are a glitch, and are stepped over. A
fall that lasts is a new meter, a rollover or a reset, and the energy across it is unknown.

A fall to zero is also how meters drop out, often for hours. Only the first and last of such zeros
are kept, and they say nothing until the next total shows whether the count began again.
"""

import numpy as np
from numba import njit

from flexcast.models.arrays import Floats
from flexcast.models.calendar import DAY_SECONDS
from flexcast.models.metering.marks import COARSE_MARK_SECONDS, LONGEST_MOVE_SECONDS
from flexcast.models.metering.stamps import on_mark

TIME, TOTAL = range(2)
SPAN_FIELDS = 4
"""Start, end, kWh, and whether the counter stood at zero throughout."""
LONGEST_GAP_SECONDS = 32 * DAY_SECONDS
"""Points further apart say nothing about the time between them. Some are read once a month."""
LONGEST_REST_SECONDS = 4 * DAY_SECONDS
"""Zeros further apart may hide days that were counted and reset. A choice: a long weekend."""
LONGEST_GLITCH = 3
"""A choice: each point more delays the belief in a new meter."""
REACH = 2 * (LONGEST_GLITCH + 1)
"""How many points to either side a new one can change the energy up to."""
RESTART_SHARE = 0.5
"""After zeros, a total below this share of the one before them is a new count. A choice: a meter
that comes back a little lower, as by rounding, must not have used its whole total at once."""
IN_STEP_FACTOR = 10.0
"""A rise of up to so many times the one before goes on from it. A choice, as for other spikes."""


@njit(cache=True)
def point_time(points: Floats, count: int, time: int, total: float) -> int:
    """The mark that a point is a little off, unless its meter reports more often than the marks."""
    mark = on_mark(time, COARSE_MARK_SECONDS)
    if mark == time:
        return time
    near = COARSE_MARK_SECONDS - LONGEST_MOVE_SECONDS
    for index in range(count - 1, -1, -1):
        apart = points[index, TIME] - mark
        if apart <= -near:
            break
        # One on the mark is this point sent before; but a first point may be a fast meter's.
        is_same_point = apart == 0 and (index > 0 or points[index, TOTAL] == total)
        if apart < near and not is_same_point:
            return time
    return mark


@njit(cache=True)
def place_point(points: Floats, count: int, time: float, total: float) -> tuple[int, int]:
    """Put a point among the first `count`, in order of time, over any at the same time.

    Returns its index and the new count. A drop to zero replaces no point: its index is then -1.
    """
    index = count
    while index and points[index - 1, TIME] >= time:
        index -= 1
    if index == count or points[index, TIME] != time:
        for later in range(count, index, -1):
            points[later, TIME] = points[later - 1, TIME]
            points[later, TOTAL] = points[later - 1, TOTAL]
        count += 1
    elif total == 0 and _before_zeros(points, index) >= 0:
        return -1, count
    points[index, TIME], points[index, TOTAL] = time, total
    return index, count


@njit(cache=True)
def spare_zero(points: Floats, count: int, index: int) -> int:
    """The middle one, if point `index` makes three zeros after a higher total; else -1."""
    before = _before_zeros(points, index)
    if points[index, TOTAL] != 0 or before < 0 or before + 3 >= count:
        return -1
    return before + 2 if points[before + 2, TOTAL] == points[before + 3, TOTAL] == 0 else -1


@njit(cache=True)
def remove_point(points: Floats, count: int, index: int) -> int:
    """Returns the new count."""
    for later in range(index + 1, count):
        points[later - 1, TIME] = points[later, TIME]
        points[later - 1, TOTAL] = points[later, TOTAL]
    return count - 1


@njit(cache=True)
def spans_around(points: Floats, count: int, index: int, spans: Floats) -> int:
    """Fill `spans` with the rows of `SPAN_FIELDS` that point `index` bears on, and count them."""
    last_believed = _before_zeros(points, count)
    if last_believed >= 0:
        count = last_believed + 1
    if index >= count:
        return 0
    is_plain = index == count - 1 and not _follows_fall(points, index)
    left = max(index - (1 if is_plain else LONGEST_GLITCH + 1), 0)
    while left > index - REACH and _is_glitch(points, count, left):
        left -= 1
    found = 0
    for right in range(left + 1, min(index + REACH + 1, count)):
        if right < index + REACH and _is_glitch(points, count, right):
            continue
        start, end = points[left, TIME], points[right, TIME]
        if end - start <= LONGEST_GAP_SECONDS:
            is_rest = points[left, TOTAL] == points[right, TOTAL] == 0
            spans[found, 0], spans[found, 1] = start, end
            spans[found, 2] = _rise_kwh(points, count, left, right)
            spans[found, 3] = is_rest and end - start <= LONGEST_REST_SECONDS
            found += 1
        left = right
        if right > index + LONGEST_GLITCH:
            break
    return found


@njit(cache=True)
def _before_zeros(points: Floats, index: int) -> int:
    """The point above zero that comes before `index`, past at most two zeros; else -1."""
    for before in range(index - 1, max(index - 4, -1), -1):
        if points[before, TOTAL] != 0:
            return before if points[before, TOTAL] > 0 else -1
    return -1


@njit(cache=True)
def _follows_fall(points: Floats, index: int) -> bool:
    """Whether the total fell so shortly before `index` that this point may tell what that was."""
    for later in range(max(index - LONGEST_GLITCH, 1), index):
        if points[later, TOTAL] < points[later - 1, TOTAL]:
            return True
    return False


@njit(cache=True)
def _rise_kwh(points: Floats, count: int, left: int, right: int) -> float:
    """NaN across a fall, and from zeros that were no new count."""
    before = _before_zeros(points, left)
    if points[left, TOTAL] == 0 and before >= 0:
        after = min(right + 1, count - 1) if points[right, TOTAL] == 0 else right
        is_new_count = points[after, TOTAL] < RESTART_SHARE * points[before, TOTAL]
        if not (is_new_count or _counts_on(points, count, after)):
            return np.nan
    kwh = points[right, TOTAL] - points[left, TOTAL]
    return kwh if kwh >= 0 else np.nan


@njit(cache=True)
def _counts_on(points: Floats, count: int, index: int) -> bool:
    """Whether the rises to a point and from it are alike, as neither is beside a false value."""
    if not 0 < index < count - 1:
        return False
    rise = points[index, TOTAL] - points[index - 1, TOTAL]
    next_rise = points[index + 1, TOTAL] - points[index, TOTAL]
    return 0 < rise <= IN_STEP_FACTOR * next_rise and next_rise <= IN_STEP_FACTOR * rise


@njit(cache=True)
def _is_glitch(points: Floats, count: int, index: int) -> bool:
    for before in range(max(index - LONGEST_GLITCH, 0), index):
        for after in range(index + 1, min(before + LONGEST_GLITCH + 2, count)):
            low, high = points[before, TOTAL], points[after, TOTAL]
            all_outside = low <= high
            for between in range(before + 1, after):
                all_outside &= not low <= points[between, TOTAL] <= high
            # A counter that was reset may pass a small total of the day before within hours.
            if all_outside and not _counts_on(points, count, after - 1):
                return True
    return False
