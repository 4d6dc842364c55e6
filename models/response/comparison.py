"""The comparison model: use follows how this period's price compares with those around it.

    change_t = Σ_j  weight_j · wave_j(t) · s(gap_j(t − lag_j) / scale_j),    s(z) = z / √(1 + z²)

A gap is the price less the mean, the lowest or the highest price of the next or the last few
hours, or less the usual price. Prices come in as swings from the usual one, so that their level
and unit do not matter. s has the shape of tanh, at a fraction of its cost. The terms of `ranks`
are added to these.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit
from numba.extending import register_jitable

from flexcast.models.arrays import Floats, Ints
from flexcast.models.response.protocol import Situation, States, float_fields
from flexcast.models.response.ranks import RANK_TERMS, rank_change_kw, rank_features
from flexcast.models.response.timeline import Timeline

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
_IS_PLAIN = (_TABLE[:, 2:] == 0).all(axis=1)
_IS_LEVEL = _TABLE[:, 0] == LEVEL
FEATURES = len(TERMS) + len(RANK_TERMS)


class ComparisonModel:
    name, version = "comparison", 2
    fields = float_fields(gaps_kw=len(TERMS), ranks_kw=len(RANK_TERMS), guide_kw=len(TERMS))
    """The weights of each kind of term; and for a smooth guide, those of the gaps fitted alone."""

    def features(self, situation: Situation) -> Floats:
        """(`FEATURES`, periods) of the first asset."""
        swings, busy = (table[0] for table in _inputs(situation))
        timeline = situation.timeline
        return np.vstack([features(swings, busy, timeline), rank_features(swings, busy, timeline)])

    def weights_kw(self, state: States) -> Floats:
        """In the order of the features."""
        return np.concatenate([state["gaps_kw"][0], state["ranks_kw"][0]])

    def change_kw(self, states: States, situation: Situation, periods: range) -> Floats:
        given = (*_inputs(situation), situation.timeline, periods)
        gaps_kw, ranks_kw = states["gaps_kw"].copy(), states["ranks_kw"].copy()
        return change_kw(gaps_kw, *given) + rank_change_kw(ranks_kw, *given)

    def gradient(
        self, states: States, situation: Situation, periods: range, worth: Floats
    ) -> Floats:
        """(A, N): how Σ worth × change moves with each price, by the smooth guide."""
        weights = states["guide_kw"] / situation.swing_per_mwh
        return gradient(weights, *_inputs(situation), situation.timeline, periods, worth)

    def describe(self, state: States) -> dict[str, float]:
        """The mean change that one very dear period gets, by shifting and by shedding."""
        plain_kw = state["guide_kw"][0] * _IS_PLAIN
        return {
            "comparison_shift_kw": float(plain_kw[~_IS_LEVEL].sum()),
            "comparison_level_kw": float(plain_kw[_IS_LEVEL].sum()),
        }


def _inputs(situation: Situation) -> tuple[Floats, Floats]:
    """The prices in swings, and how busy each asset is."""
    busy = (situation.routine_kw / situation.size_kw).take(situation.timeline.hour, axis=1)
    return situation.prices / situation.swing_per_mwh, busy


def features(swings: Floats, busy: Floats, timeline: Timeline) -> Floats:
    """(terms, periods) of one asset's prices."""
    span = (0, len(swings), timeline.per_hour)
    return _features(swings, timeline.until, (timeline.waves, busy), _TABLE, span)


def change_kw(
    weights_kw: Floats, swings: Floats, busy: Floats, timeline: Timeline, periods: range
) -> Floats:
    """(assets, periods), from weights (assets, terms) and prices over the whole timeline."""
    span = (periods.start, periods.stop, timeline.per_hour)
    return _change(weights_kw, swings, timeline.until, (timeline.waves, busy), _TABLE, span)


def gradient(
    weights_kw: Floats,
    swings: Floats,
    busy: Floats,
    timeline: Timeline,
    periods: range,
    worth: Floats,
) -> Floats:
    """The derivative of Σ worth × `change_kw` by the swings."""
    span = (periods.start, periods.stop, timeline.per_hour)
    return _gradient(
        weights_kw, swings, timeline.until, (timeline.waves, busy), _TABLE, span, worth
    )


Waves = tuple[Floats, Floats]
"""Those of the clock, and how busy the asset is, or each asset."""
Span = tuple[int, int, int]
"""The first period, the one after the last, and the periods in an hour."""


@register_jitable(error_model="numpy")
def _neighbour(t: int, steps: int, until: Ints) -> int:
    """Beyond what is known, the nearest known price stands in."""
    return min(max(t + steps, 0), until[t] - 1)


@register_jitable(error_model="numpy")
def _wave(waves: Waves, number: int) -> Floats:
    return waves[1] if number == BUSY else waves[0][number]


@register_jitable(error_model="numpy")
def _gaps(swings: Floats, until: Ints, span: Span) -> Floats:
    """Gaps from the longest lag before the span on. Neighbours are taken an hour apart."""
    start, stop, hour = span
    first = start - LONGEST_LAG_HOURS * hour
    gaps = np.zeros((LEVEL + 1, stop - first))
    for t in range(max(first, 0), stop):
        gaps[LEVEL, t - first] = own = swings[t]
        row = 0
        for step in (hour, -hour):
            total, lowest, highest, done = 0.0, math.inf, -math.inf, 0
            for reach in REACH_HOURS:
                for hours in range(done + 1, reach + 1):
                    other = swings[_neighbour(t, hours * step, until)] - own
                    total, lowest, highest = total + other, min(lowest, other), max(highest, other)
                gaps[row + MEAN, t - first] = -total / reach
                gaps[row + LOWEST, t - first] = -lowest
                gaps[row + HIGHEST, t - first] = -highest
                row, done = row + 3, reach
    return gaps


@njit(cache=True, error_model="numpy")
def _features(swings: Floats, until: Ints, waves: Waves, table: Floats, span: Span) -> Floats:
    start, stop, hour = span
    gaps = _gaps(swings, until, span)
    values = np.empty((len(table), stop - start))
    for term in range(len(table)):
        gap = gaps[int(table[term, 0]), (LONGEST_LAG_HOURS - int(table[term, 2])) * hour :]
        wave, square = _wave(waves, int(table[term, 3]))[start:], table[term, 1] ** 2
        for t in range(stop - start):
            values[term, t] = wave[t] * gap[t] / math.sqrt(square + gap[t] * gap[t])
    return values


@njit(cache=True, error_model="numpy")
def _change(
    weights: Floats, swings: Floats, until: Ints, waves: Waves, table: Floats, span: Span
) -> Floats:
    change = np.zeros((len(weights), span[1] - span[0]))
    for asset in range(len(weights)):
        values = _features(swings[asset], until, (waves[0], waves[1][asset]), table, span)
        for term in range(len(table)):
            for t in range(values.shape[1]):
                change[asset, t] += weights[asset, term] * values[term, t]
    return change


@njit(cache=True, error_model="numpy")
def _gradient(
    weights: Floats,
    swings: Floats,
    until: Ints,
    waves: Waves,
    table: Floats,
    span: Span,
    worth: Floats,
) -> Floats:
    start, stop, hour = span
    by_price = np.zeros(swings.shape)
    for asset in range(len(weights)):
        gaps = _gaps(swings[asset], until, span)
        by_gap = np.zeros(gaps.shape)
        for term in range(len(table)):
            row, shift = int(table[term, 0]), (LONGEST_LAG_HOURS - int(table[term, 2])) * hour
            gap, pull = gaps[row, shift:], by_gap[row, shift:]
            wave = _wave((waves[0], waves[1][asset]), int(table[term, 3]))[start:]
            square = table[term, 1] ** 2
            for t in range(stop - start):
                size = square + gap[t] * gap[t]
                slope = square / (size * math.sqrt(size))
                pull[t] += worth[asset, t] * weights[asset, term] * wave[t] * slope
        _pull_back(swings[asset], until, span, by_gap, by_price[asset])
    return by_price


@register_jitable(error_model="numpy")
def _pull_back(swings: Floats, until: Ints, span: Span, by_gap: Floats, by_price: Floats) -> None:
    """The adjoint of `_gaps`."""
    start, stop, hour = span
    first = start - LONGEST_LAG_HOURS * hour
    for t in range(max(first, 0), stop):
        for row in range(LEVEL + 1):
            by_price[t] += by_gap[row, t - first]
        row = 0
        for step in (hour, -hour):
            lowest = highest = _neighbour(t, step, until)
            for reach in REACH_HOURS:
                each = by_gap[row + MEAN, t - first] / reach
                for hours in range(1, reach + 1):
                    other = _neighbour(t, hours * step, until)
                    by_price[other] -= each
                    lowest = other if swings[other] < swings[lowest] else lowest
                    highest = other if swings[other] > swings[highest] else highest
                by_price[lowest] -= by_gap[row + LOWEST, t - first]
                by_price[highest] -= by_gap[row + HIGHEST, t - first]
                row += 3
