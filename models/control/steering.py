"""The prices that bring the fleet's use as near to a target as pays."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from flexcast.models.arrays import Bools, Floats
from flexcast.models.control.bounds import price_bounds, publishable
from flexcast.models.control.penalties import Penalties
from flexcast.models.control.trimming import Effort, Problem, trim
from flexcast.models.fleet.answers import FleetResponse, use_kwh
from flexcast.models.fleet.day import Fleet
from flexcast.models.grid.feeder import FeederLimits

LEAST_UTILISATION = 0.05
"""Batteries use next to nothing under a flat price, so their size is taken from their power. A
choice."""
MOST_MOVED_ASSETS = 2000
"""A choice, which bounds the time of a search."""
ERROR_SHARE = 0.06
"""Of the mean use: about the error of a simulated fleet's total, once prices are known."""


@dataclass(frozen=True)
class Aim:
    """What the signals are steered by."""

    target_kwh: Floats
    """(T,)."""
    penalties: Penalties
    unsteered_per_mwh: Floats
    """(A, T): what the assets would be shown if the target did not matter."""
    movable: Bools
    """(A,): the steered assets whose prices may be changed for the target's sake."""
    first: int = 0
    """The first column that may change."""


class Steering:
    """Signals are (A, T). `following` (A, n) has those of the next day, once they are published."""

    def __init__(self, fleet: Fleet, aim: Aim, following: Floats | None = None) -> None:
        self._fleet, self._aim, self._following = fleet, aim, following
        self.limits = FeederLimits(fleet, following=following)
        mean_kwh = float(np.abs(fleet.baseline_kwh).sum(axis=0).mean())
        self._size_kwh = max(mean_kwh, LEAST_UTILISATION * float(fleet.limit_kwh.mean()))

    def follow(self, starts: Sequence[Floats], effort: Effort) -> Floats:
        """Publishable signals, found from the best of `starts`, which differ only where movable.

        Feeder limits come before the target. What they move, the other assets make up for.
        """
        fleet, movable = self._fleet, self._aim.movable
        tracking = self._trimmed(starts, effort, movable)
        kept = self.limits.keep(tracking, self._aim.first)
        if np.array_equal(kept, tracking):
            return kept
        return self._trimmed([kept], effort, movable & ~fleet.on_limited_feeders)

    def _trimmed(self, starts: Sequence[Floats], effort: Effort, rows: Bools) -> Floats:
        if not (rows := _most_promising(self._fleet, rows)).any():
            return starts[0]
        problem = self._problem(starts[0], rows)
        starts = [np.where(rows[:, None], start, starts[0]) for start in starts]
        start = min(starts, key=lambda s: problem.cost(s[rows])) if len(starts) > 1 else starts[0]
        trimmed = start.copy()
        trimmed[rows] = trim(problem, start[rows], effort)
        return np.where(trimmed == start, start, publishable(self._fleet, trimmed))

    def _problem(self, signals: Floats, rows: Bools) -> Problem:
        """The periods that count are those still ahead and, before the day, the evening before.

        That evening's energy was bought for a typical next day, and assets that look ahead will
        depart from it when they see these prices.
        """
        fleet, aim, periods = self._fleet, self._aim, len(self._fleet.periods)
        response, outlooks = FleetResponse.of(fleet, rows, self._following), fleet.outlooks_of(rows)
        weight = fleet.active[rows] / self._size_kwh

        def use(prices: Floats) -> Floats:
            answer = response.answer(prices)
            return np.hstack([answer.evening_kwh / self._size_kwh, weight * answer.kwh])

        def gradient(prices: Floats, slope: Floats) -> Floats:
            evening, day = slope[:, :-periods] / self._size_kwh, weight * slope[:, -periods:]
            return response.gradient(prices, day, evening)

        ahead = np.arange(periods) >= aim.first
        unsteered = np.where(ahead, aim.unsteered_per_mwh, signals)[rows]
        response.fix_next_day(signals[rows])
        unsteered_use = use(unsteered)
        evening = np.full(unsteered_use.shape[1] - periods, aim.penalties.evening_per_mwh)
        penalty_per_mwh = np.concatenate([evening, aim.penalties.per_mwh])
        doubt = np.array([outlook.response.doubt for outlook in outlooks])

        def loss(prices: Floats, caused: Floats) -> Floats:
            change = caused - unsteered_use
            risk = doubt**2 * (np.abs(change) @ penalty_per_mwh)
            return risk + savings_given_up(unsteered, prices, change[:, -periods:])

        slots = fleet.calendar.local(fleet.periods).slot
        typical = np.array([outlook.typical_signal_per_mwh[slots] for outlook in outlooks])
        evening_target = use(typical)[:, :-periods].sum(axis=0) if evening.any() else evening
        others_kwh = use_kwh(fleet, signals, self._following, among=~rows)[~rows]
        day_target = (aim.target_kwh - others_kwh.sum(axis=0)) / self._size_kwh
        low, high = (np.where(ahead, bound, signals)[rows] for bound in price_bounds(fleet))
        return Problem(
            use,
            gradient,
            loss,
            np.concatenate([evening_target, day_target]),
            penalty_per_mwh,
            ERROR_SHARE,
            unsteered,
            low,
            high,
            np.array([[outlook.response.swing_per_mwh] for outlook in outlooks]),
            fleet.max_kw[rows] / fleet.max_kw[fleet.steered].sum(),
        )


def _most_promising(fleet: Fleet, rows: Bools) -> Bools:
    """Of these steered assets, those with the most power that their models are sure of."""
    sure_kw = np.zeros(len(rows))
    doubt = np.array([outlook.response.doubt for outlook in fleet.outlooks_of(rows)])
    sure_kw[rows] = fleet.max_kw[rows] * (1 - doubt**2)
    sure_kw[np.argsort(-sure_kw, kind="stable")[MOST_MOVED_ASSETS:]] = 0
    return sure_kw > 0


def savings_given_up(spot_per_mwh: Floats, shown_per_mwh: Floats, change: Floats) -> Floats:
    """(A,): what it costs that assets are shown other prices, and change their use by so much.

    A controller that minimises its costs loses the triangle under its demand curve, gas and
    comfort included. One that follows a rule loses what the moved energy costs more. Which kind an
    asset has is not known, so the larger counts, and a gain never does.
    """
    triangle = -0.5 * ((shown_per_mwh - spot_per_mwh) * change).sum(axis=1)
    moved = ((spot_per_mwh - spot_per_mwh.mean(axis=1, keepdims=True)) * change).sum(axis=1)
    return np.maximum(np.maximum(triangle, moved), 0.0)
