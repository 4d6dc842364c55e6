"""The comparison model's terms for controllers that go by a price's rank and not by its size.

A term is 1 in the cheapest so many hours of a daily window, and 0 in its other hours, less its
mean. Equal prices share the hours, so a flat price gives zero.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from flexcast.models.arrays import Floats, Ints
from flexcast.models.response.timeline import Timeline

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


def rank_features(prices: Floats, busy: Floats, timeline: Timeline) -> Floats:
    """(terms, periods) of one asset's prices."""
    span = (0, len(prices), timeline.per_hour)
    return _features(prices, busy, timeline.until, timeline.clock_hour, span)


def rank_change_kw(
    weights_kw: Floats, prices: Floats, busy: Floats, timeline: Timeline, periods: range
) -> Floats:
    """(assets, periods), from weights (assets, terms) and prices over the whole timeline."""
    span = (periods.start, periods.stop, timeline.per_hour)
    return _change(weights_kw, prices, busy, timeline.until, timeline.clock_hour, span)


@njit(cache=True, error_model="numpy")
def _standing(prices: Floats, until: Ints, clock_hour: Ints, window: int, span: range) -> Floats:
    """For each period, the shares of its window that are cheaper, and as cheap; zero outside."""
    opens, length = WINDOWS[window, 0] - 24, WINDOWS[window, 1]
    shares = np.zeros((2, len(prices)))
    first = 0
    for stop in range(1, len(prices) + 1):
        since = (clock_hour[stop - 1] - opens) % 24
        if stop < len(prices) and since <= (clock_hour[stop] - opens) % 24 < length:
            continue
        for t in range(max(first, span.start), min(stop, span.stop) if since < length else 0):
            known, own = prices[first : min(stop, until[t])], prices[t]
            cheaper = equal = 0
            for other in range(len(known)):
                cheaper += known[other] < own
                equal += known[other] == own
            shares[0, t], shares[1, t] = cheaper / len(known), equal / len(known)
        first = stop
    return shares


@njit(cache=True, error_model="numpy")
def _features(
    prices: Floats, busy: Floats, until: Ints, clock_hour: Ints, span: tuple[int, int, int]
) -> Floats:
    start, stop, per_hour = span
    values = np.zeros((len(_TABLE), stop - start))
    needed = range(start - _TABLE[:, 2].max() * per_hour, stop)
    for window in range(len(WINDOWS)):
        shares = _standing(prices, until, clock_hour, window, needed)
        for term in range(len(_TABLE)):
            if _TABLE[term, 0] != window:
                continue
            wanted, lag = _TABLE[term, 1] / WINDOWS[window, 1], _TABLE[term, 2] * per_hour
            first = max(start, lag)
            cheaper, equal = shares[0, first - lag :], shares[1, first - lag :]
            row, scale = values[term, first - start :], busy[first:]
            graded, by_baseline = _TABLE[term, 1] == GRADED, _TABLE[term, 3] > 0
            for t in range(stop - first):
                chosen = min(max((wanted - cheaper[t]) / max(equal[t], 1e-9), 0.0), 1.0) - wanted
                value = 0.5 - cheaper[t] - equal[t] / 2 if graded else chosen
                # Doubled to span as much as the other terms, with which these share one penalty.
                row[t] = 2 * value * (scale[t] if by_baseline else 1.0) if equal[t] > 0 else 0.0
    return values


@njit(cache=True, error_model="numpy")
def _change(
    weights: Floats,
    prices: Floats,
    busy: Floats,
    until: Ints,
    clock_hour: Ints,
    span: tuple[int, int, int],
) -> Floats:
    change = np.zeros((len(weights), span[1] - span[0]))
    for asset in range(len(weights)):
        values = _features(prices[asset], busy[asset], until, clock_hour, span)
        for term in range(len(_TABLE)):
            for t in range(values.shape[1]):
                change[asset, t] += weights[asset, term] * values[term, t]
    return change
