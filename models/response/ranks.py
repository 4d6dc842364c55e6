"""The comparison model's terms for controllers that go by a price's rank and not by its size.

A term is 1 in the cheapest so many hours of a daily window, and 0 in its other hours, less its
mean. Equal prices share the hours, so a flat price gives zero.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numba import njit
from numba.extending import register_jitable

from flexcast.models.arrays import Floats, Ints, Singles
from flexcast.models.response.timeline import LANES, Timeline

DAY, OVERNIGHT, LATE_NIGHT, SMALL_HOURS, DAYTIME = range(5)
WINDOWS = np.array([(0, 24), (18, 13), (22, 9), (0, 6), (7, 10)])
"""The hour at which each opens, and its length. A choice: relay scripts rank the day, cars charge
overnight or in a tariff's cheap hours, and those at work charge by day."""
GRADED = 0
"""In place of a number of hours: the term falls evenly from the cheapest period to the dearest."""


class RankTerm(NamedTuple):
    window: int
    cheapest_hours: int
    lag_hours: int = 0
    """Lagged terms carry the rebound."""
    by_baseline: bool = False


RANK_TERMS = (
    *(RankTerm(DAY, hours) for hours in (2, 4, 6, 18, 20, 22)),
    *(RankTerm(DAY, hours, lag_hours=1) for hours in (4, 20)),
    *(RankTerm(DAY, GRADED, lag, by_baseline=True) for lag in (0, 1, 2)),
    *(RankTerm(DAY, 20, lag, by_baseline=True) for lag in (0, 1)),
    *(RankTerm(OVERNIGHT, hours) for hours in (1, 2, 4)),
    *(RankTerm(LATE_NIGHT, hours) for hours in (1, 3)),
    *(RankTerm(SMALL_HOURS, hours) for hours in (1, 2)),
    RankTerm(DAYTIME, 3),
)
_TABLE = np.array(RANK_TERMS, np.int64)
_LONGEST_LAG_HOURS = max(term.lag_hours for term in RANK_TERMS)


def add_rank_terms(
    sums: Singles,
    weights: Floats,
    prices: Singles,
    busy: Singles,
    timeline: Timeline,
    periods: range,
) -> None:
    """Add each asset's weighted terms to `sums` (assets, rows, periods).

    There is a row for each term, or one for all. Prices are over the whole timeline.
    """
    span = periods.start, periods.stop, timeline.per_hour
    _add_terms(sums, weights, prices, busy, timeline.until, _openings(timeline), span)


@lru_cache(maxsize=32)
def _openings(timeline: Timeline) -> Ints:
    """A row for each time that a window is open: its number, first period and end."""
    rows = []
    for window, (opens, length) in enumerate(WINDOWS):
        since = (timeline.clock_hour - opens) % 24
        is_open = since < length
        goes_on = is_open[1:] & (since[:-1] <= since[1:])
        firsts = np.flatnonzero(is_open & np.append(True, ~goes_on))
        lasts = np.flatnonzero(is_open & np.append(~goes_on, True))
        rows.append(np.column_stack([np.full(len(firsts), window), firsts, lasts + 1]))
    return np.vstack(rows)


@njit(cache=True, error_model="numpy", fastmath={"nnan", "nsz"})
def _add_terms(
    sums: Singles,
    weights: Floats,
    prices: Singles,
    busy: Singles,
    until: Ints,
    openings: Ints,
    span: tuple[int, int, int],
) -> None:
    start, stop, per_hour = span
    work = np.empty((3, 26 * per_hour + LANES), np.float32)
    evenly = np.ones(work.shape[1], np.float32)
    none, whole, half = np.float32(0), np.float32(1), np.float32(0.5)
    for asset in range(len(prices)):
        if not prices[asset].any():
            continue
        for opening in range(len(openings)):
            window, begin, end = openings[opening, 0], openings[opening, 1], openings[opening, 2]
            if begin >= stop or end + _LONGEST_LAG_HOURS * per_hour <= start:
                continue
            _rank(prices[asset, begin:end], until[begin:end], begin, work)
            for term in range(len(_TABLE)):
                if _TABLE[term, 0] != window:
                    continue
                wanted = np.float32(_TABLE[term, 1] / WINDOWS[window, 1])
                lag, graded = _TABLE[term, 2] * per_hour, _TABLE[term, 1] == GRADED
                first = max(begin + lag, start)
                cheaper, equal = work[0, first - lag - begin :], work[1, first - lag - begin :]
                scale = busy[asset, first:] if _TABLE[term, 3] else evenly
                total = sums[asset, term % sums.shape[1], first - start :]
                # Doubled to span as much as the other terms, with which these share one penalty.
                weight = np.float32(2 * weights[asset, term])
                for t in range(min(end + lag, stop) - first):
                    chosen = min(max((wanted - cheaper[t]) / equal[t], none), whole) - wanted
                    value = half - cheaper[t] - half * equal[t] if graded else chosen
                    total[t] += weight * scale[t] * value


@register_jitable(error_model="numpy", fastmath={"reassoc", "nsz"})
def _rank(prices: Singles, until: Ints, begin: int, work: Singles) -> None:
    """For each period, the shares of what it sees of the window that are cheaper, and as cheap."""
    seen, count, padded = work[2], 0, 0
    none, whole = np.float32(0), np.float32(1)
    for t in range(len(prices)):
        if count != min(until[t] - begin, len(prices)):
            count = min(until[t] - begin, len(prices))
            padded = -(-count // LANES) * LANES
            for other in range(padded):
                seen[other] = prices[other] if other < count else np.inf
        own, cheaper, equal = prices[t], none, none
        for other in range(padded):
            cheaper += whole if seen[other] < own else none
            equal += whole if seen[other] == own else none
        work[0, t], work[1, t] = cheaper / np.float32(count), equal / np.float32(count)
