"""Running totals: which points to believe, and the energy between them.

A register only rises. A few points outside their neighbours are a glitch, and are stepped over. A
fall that lasts is a new meter or a rollover, and the energy across it is unknown.
"""

import numpy as np
from numba import njit

from flexcast.models.arrays import Floats

TIME, TOTAL = range(2)
LONGEST_GAP_SECONDS = 32 * 86_400
"""Points further apart say nothing about the time between them."""
LONGEST_GLITCH = 3
REACH = 2 * (LONGEST_GLITCH + 1)
"""How many points to either side a new one can change the energy up to."""


@njit(cache=True)
def place_point(points: Floats, count: int, time: float, total: float) -> tuple[int, int]:
    """Put a point among the first `count`, in order of time, over any at the same time.

    Returns its index and the new count. A zero after a higher total is how meters drop out, often
    for hours, so it is left out, and its index is -1.
    """
    index = count
    while index and points[index - 1, TIME] >= time:
        index -= 1
    if total == 0 and index and points[index - 1, TOTAL] > 0:
        return -1, count
    if index == count or points[index, TIME] != time:
        for later in range(count, index, -1):
            points[later, TIME] = points[later - 1, TIME]
            points[later, TOTAL] = points[later - 1, TOTAL]
        count += 1
    points[index, TIME], points[index, TOTAL] = time, total
    return index, count


@njit(cache=True)
def spans_around(points: Floats, count: int, index: int, spans: Floats) -> int:
    """Fill `spans` with the (start, end, kWh) that point `index` bears on, and count them."""
    left = max(index - (1 if index == count - 1 else LONGEST_GLITCH + 1), 0)
    while left > index - REACH and _is_glitch(points, count, left):
        left -= 1
    found = 0
    for right in range(left + 1, min(index + REACH + 1, count)):
        if right < index + REACH and _is_glitch(points, count, right):
            continue
        start, end = points[left, TIME], points[right, TIME]
        if end - start <= LONGEST_GAP_SECONDS:
            kwh = points[right, TOTAL] - points[left, TOTAL]
            spans[found, 0], spans[found, 1] = start, end
            spans[found, 2] = kwh if kwh >= 0 else np.nan
            found += 1
        left = right
        if right > index + LONGEST_GLITCH:
            break
    return found


@njit(cache=True)
def _is_glitch(points: Floats, count: int, index: int) -> bool:
    for before in range(max(index - LONGEST_GLITCH, 0), index):
        for after in range(index + 1, min(before + LONGEST_GLITCH + 2, count)):
            low, high = points[before, TOTAL], points[after, TOTAL]
            all_outside = low <= high
            for between in range(before + 1, after):
                all_outside &= not low <= points[between, TOTAL] <= high
            if all_outside:
                return True
    return False
