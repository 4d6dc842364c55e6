"""The comparison model's terms for controllers that go by the size of a difference in price.

    term(t) = wave(t) · s(gap(t − lag) / scale),    s(z) = z / √(1 + z²)

A gap is the price less the mean, the lowest or the highest price of the next or the last few
hours, or less the usual price. s has the shape of tanh, at a fraction of its cost.

The kernels work on a stretch of periods that all see equally far, with the periods as the inner
loop, so that the processor takes several at once. They keep the precision of the prices.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numba import njit
from numba.extending import register_jitable
from numpy.typing import NDArray

from flexcast.models.arrays import Floats, Ints
from flexcast.models.response.timeline import LANES, Timeline

Numbers: TypeAlias = NDArray[np.floating[Any]]

REACH_HOURS = (2, 5, 11, 23)
"""A choice: with the period itself, an eighth, a quarter, a half and the whole of a day."""
AHEAD, BEHIND = range(2)
MEAN, LOWEST, HIGHEST = range(3)
LEVEL = 6 * len(REACH_HOURS)
"""The gap to the usual price. It comes after those of each side, reach and kind."""
SHARP, MIDDLING, WIDE = 0.4, 0.7, 2.0
"""In swings. A choice: from a controller that nearly switches to one that answers in proportion."""
LONGEST_LAG_HOURS = 2
BUSY = 5
"""The wave that is the asset's own baseline, near 1: the more it uses, the more it can shed."""


class Term(NamedTuple):
    gap: int
    scale: float
    lag_hours: int = 0
    """Lagged terms carry the rebound."""
    wave: int = 0
    """A row of `Timeline.waves`, since vehicles can answer only at some hours; or `BUSY`."""


def _gaps_of(kinds: tuple[int, ...], *reaches: int) -> list[int]:
    return [
        3 * (side * len(REACH_HOURS) + REACH_HOURS.index(reach)) + kind
        for side in (AHEAD, BEHIND)
        for reach in reaches
        for kind in kinds
    ]


TERMS = (
    *(
        Term(gap, scale)
        for gap in _gaps_of((MEAN, LOWEST, HIGHEST), 2, 11)
        for scale in (SHARP, WIDE)
    ),
    *(Term(gap, MIDDLING) for gap in _gaps_of((MEAN,), 23)),
    *(Term(gap, MIDDLING, lag) for gap in _gaps_of((MEAN,), 11) for lag in (1, LONGEST_LAG_HOURS)),
    *(Term(gap, MIDDLING, wave=wave) for gap in _gaps_of((MEAN,), 5) for wave in range(BUSY + 1)),
    *(Term(LEVEL, SHARP, wave=wave) for wave in (0, 1, 2, BUSY)),
    *(Term(LEVEL, WIDE, wave=wave) for wave in (0, BUSY)),
)
_TABLE = np.array(TERMS, float)
_GAPS = LEVEL + 1
_FARTHEST_HOURS = REACH_HOURS[-1]


def add_gap_terms(
    sums: Numbers,
    weights: Floats,
    swings: Numbers,
    busy: Numbers,
    timeline: Timeline,
    periods: range,
) -> None:
    """Add each asset's weighted terms to `sums` (assets, rows, periods).

    There is a row for each term, or one for all. Prices are over the whole timeline.
    """
    span = periods.start, periods.stop, timeline.per_hour
    _add_terms(sums, weights, swings, busy, _waves(timeline, swings), timeline.until, span)


def gap_gradient(
    weights: Floats,
    swings: Numbers,
    busy: Numbers,
    timeline: Timeline,
    periods: range,
    worth: Floats,
) -> Floats:
    """The derivative, by the swings, of Σ worth × the sum of the weighted terms."""
    span = periods.start, periods.stop, timeline.per_hour
    return _gradient(weights, swings, busy, _waves(timeline, swings), timeline.until, span, worth)


def _waves(timeline: Timeline, swings: Numbers) -> Numbers:
    return timeline.waves.astype(swings.dtype, copy=False)


Span = tuple[int, int, int]
"""The first period, the one after the last, and the periods in an hour."""


@njit(cache=True, error_model="numpy")
def _add_terms(
    sums: Numbers,
    weights: Floats,
    swings: Numbers,
    busy: Numbers,
    waves: Numbers,
    until: Ints,
    span: Span,
) -> None:
    start, stop, hour = span
    number = swings.dtype.type
    edges, gaps, line = _prepare(swings, until, span)
    for asset in range(len(swings)):
        if not swings[asset].any():
            continue
        for stretch in range(len(edges) - 1):
            begin, end = edges[stretch], edges[stretch + 1]
            _find_gaps(swings[asset, : until[begin]], begin, end, hour, line, gaps)
            for term in range(len(_TABLE)):
                row, scale, lag, wave_row = _term(term, hour)
                if term == 0 or (row, scale) != _term(term - 1, hour)[:2]:
                    _squash(gaps[row], number(scale * scale), _in_lanes(end - begin), line)
                first = max(begin + lag, start)
                squashed, weight = line[first - lag - begin :], number(weights[asset, term])
                wave = busy[asset, first:] if wave_row == BUSY else waves[wave_row, first:]
                total = sums[asset, term % sums.shape[1], first - start :]
                for t in range(min(end + lag, stop) - first):
                    total[t] += weight * wave[t] * squashed[t]


@njit(cache=True, error_model="numpy")
def _gradient(
    weights: Floats,
    swings: Numbers,
    busy: Numbers,
    waves: Numbers,
    until: Ints,
    span: Span,
    worth: Floats,
) -> Floats:
    start, stop, hour = span
    edges, gaps, line = _prepare(swings, until, span)
    by_price = np.zeros(swings.shape)
    for asset in range(len(swings)):
        for stretch in range(len(edges) - 1):
            begin, end = edges[stretch], edges[stretch + 1]
            known, by_gap = swings[asset, : until[begin]], np.zeros((_GAPS, end - begin))
            _find_gaps(known, begin, end, hour, line, gaps)
            for term in range(len(_TABLE)):
                row, scale, lag, wave_row = _term(term, hour)
                first = max(begin + lag, start)
                gap, pull = gaps[row, first - lag - begin :], by_gap[row, first - lag - begin :]
                wave = busy[asset, first:] if wave_row == BUSY else waves[wave_row, first:]
                own_worth, weight = worth[asset, first - start :], weights[asset, term] * scale**2
                for t in range(min(end + lag, stop) - first):
                    size = scale * scale + gap[t] * gap[t]
                    pull[t] += own_worth[t] * weight * wave[t] / (size * np.sqrt(size))
            _pull_back(known, begin, hour, by_gap, by_price[asset])
    return by_price


@register_jitable
def _term(term: int, hour: int) -> tuple[int, float, int, int]:
    """As a `Term`, with the lag in periods."""
    return int(_TABLE[term, 0]), _TABLE[term, 1], int(_TABLE[term, 2]) * hour, int(_TABLE[term, 3])


@register_jitable
def _in_lanes(periods: int) -> int:
    return -(-periods // LANES) * LANES


@register_jitable
def _prepare(swings: Numbers, until: Ints, span: Span) -> tuple[list[int], Numbers, Numbers]:
    """The edges of the stretches, from the longest lag before the span on, and room to work in."""
    start, stop, hour = span
    edges, longest = [max(start - LONGEST_LAG_HOURS * hour, 0)], 0
    for t in range(edges[0] + 1, stop + 1):
        if t == stop or until[t] != until[t - 1]:
            longest = max(longest, _in_lanes(t - edges[-1]))
            edges.append(t)
    line = np.empty(longest + 2 * _FARTHEST_HOURS * hour, swings.dtype)
    return edges, np.empty((_GAPS + 3, longest), swings.dtype), line


@register_jitable(error_model="numpy", fastmath={"nnan", "nsz"})
def _find_gaps(
    known: Numbers, begin: int, end: int, hour: int, line: Numbers, gaps: Numbers
) -> None:
    """Neighbours are taken an hour apart. Beyond what is known, the nearest price stands in."""
    length, margin = _in_lanes(end - begin), _FARTHEST_HOURS * hour
    for t in range(length + 2 * margin):
        line[t] = known[min(max(begin - margin + t, 0), len(known) - 1)]
    own, total, most, least = line[margin:], gaps[_GAPS], gaps[_GAPS + 1], gaps[_GAPS + 2]
    row = 0
    for step in (hour, -hour):
        other, done = line[margin + step :], 1
        for t in range(length):
            gaps[LEVEL, t] = own[t]
            total[t] = most[t] = least[t] = own[t] - other[t]
        for reach in REACH_HOURS:
            for hours in range(done + 1, reach + 1):
                other = line[margin + hours * step :]
                for t in range(length):
                    gap = own[t] - other[t]
                    total[t] += gap
                    most[t], least[t] = max(most[t], gap), min(least[t], gap)
            _copy(total, 1 / reach, length, gaps[row + MEAN])
            _copy(most, 1.0, length, gaps[row + LOWEST])
            _copy(least, 1.0, length, gaps[row + HIGHEST])
            row, done = row + 3, reach


@register_jitable
def _copy(values: Numbers, factor: float, length: int, into: Numbers) -> None:
    times = values.dtype.type(factor)
    for t in range(length):
        into[t] = times * values[t]


@register_jitable(error_model="numpy")
def _squash(gap: Numbers, square_scale: float, length: int, squashed: Numbers) -> None:
    for t in range(length):
        squashed[t] = gap[t] / np.sqrt(square_scale + gap[t] * gap[t])


@register_jitable(error_model="numpy")
def _pull_back(known: Numbers, begin: int, hour: int, by_gap: Floats, by_price: Floats) -> None:
    """The adjoint of `_find_gaps`."""
    for t in range(begin, begin + by_gap.shape[1]):
        for row in range(_GAPS):
            by_price[t] += by_gap[row, t - begin]
        row = 0
        for step in (hour, -hour):
            lowest = highest = min(max(t + step, 0), len(known) - 1)
            for reach in REACH_HOURS:
                each = by_gap[row + MEAN, t - begin] / reach
                for hours in range(1, reach + 1):
                    other = min(max(t + hours * step, 0), len(known) - 1)
                    by_price[other] -= each
                    lowest = other if known[other] < known[lowest] else lowest
                    highest = other if known[other] > known[highest] else highest
                by_price[lowest] -= by_gap[row + LOWEST, t - begin]
                by_price[highest] -= by_gap[row + HIGHEST, t - begin]
                row += 3
