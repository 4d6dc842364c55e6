"""What the fleet would use under given prices, and the prices for a given use."""

import numpy as np

from flexcast.models.arrays import Bools, Floats
from flexcast.models.control.shaping import price_bounds, publishable
from flexcast.models.control.trimming import Effort, Problem, miss_cost, trim
from flexcast.models.fleet.answers import FleetResponse
from flexcast.models.fleet.day import Fleet
from flexcast.models.grid.feeder import FeederLimits

LEAST_UTILISATION = 0.05
"""Batteries use next to nothing under a flat price, so their size is taken from their power."""


class Steering:
    """A fleet that has steered assets, with their response models. The rest use their baselines.

    Signals are (A, T). `following` (A, n) has those of the next day, once they are published.
    """

    def __init__(self, fleet: Fleet, following: Floats | None = None) -> None:
        self._fleet, self._rows = fleet, fleet.steered
        self.limits = FeederLimits(fleet, following=following)
        self._response = FleetResponse(
            fleet.calendar,
            fleet.steered_outlooks,
            fleet.max_kw[self._rows],
            fleet.sent[self._rows],
            None if following is None else following[self._rows],
        )
        mean_kwh = float(np.abs(fleet.baseline_kwh).sum(axis=0).mean())
        self._size_kwh = max(mean_kwh, LEAST_UTILISATION * float(fleet.limit_kwh.mean()))

    def predict(self, signals: Floats) -> Floats:
        """(A, T): each asset's use in kWh."""
        kwh = self._fleet.baseline_kwh.copy()
        kwh[self._rows] = self._response.predict(signals[self._rows])
        return kwh * self._fleet.active

    def miss(self, signals: Floats, target_kwh: Floats) -> float:
        """How badly the total would follow a target (T,), as `trim` counts it."""
        return float(miss_cost((self.predict(signals).sum(axis=0) - target_kwh) / self._size_kwh))

    def follow(self, signals: Floats, target_kwh: Floats, first: int, effort: Effort) -> Floats:
        """Publishable signals, changed from column `first` on so that the total meets the target.

        Feeder limits come before the target. What they move, the other assets make up for.
        """
        fleet = self._fleet
        tracking = self._trimmed(signals, target_kwh, first, effort, fleet.steered)
        kept = self.limits.keep(tracking, first)
        if np.array_equal(kept, tracking):
            return kept
        unlimited = np.array([group not in fleet.group_limits_kw for group in fleet.groups])
        return self._trimmed(kept, target_kwh, first, effort, unlimited)

    def _trimmed(
        self, signals: Floats, target_kwh: Floats, first: int, effort: Effort, movable: Bools
    ) -> Floats:
        problem = self._problem(signals, target_kwh, first, movable)
        trimmed = signals.copy()
        trimmed[self._rows] = trim(problem, signals[self._rows], effort)
        return np.where(trimmed == signals, signals, publishable(self._fleet, trimmed))

    def _problem(self, signals: Floats, target_kwh: Floats, first: int, movable: Bools) -> Problem:
        """The periods that count are those still ahead and, before the day, the evening before.

        That evening's energy was bought for a typical next day, and assets that look ahead will
        depart from it when they see these prices.
        """
        fleet, rows, response = self._fleet, self._rows, self._response
        ahead = np.arange(len(target_kwh)) >= first
        weight = fleet.active[rows] * ahead / self._size_kwh
        evening_weight = (first == 0) / self._size_kwh

        def use(prices: Floats) -> Floats:
            answer = response.answer(prices)
            return np.hstack([evening_weight * answer.evening_kwh, weight * answer.kwh])

        def gradient(prices: Floats, slope: Floats) -> Floats:
            evening, day = slope[: -len(ahead)], slope[-len(ahead) :]
            return response.gradient(prices, weight * day, evening_weight * evening)

        slots = fleet.calendar.local(fleet.periods).slot
        typical = np.array([o.typical_signal_per_mwh[slots] for o in fleet.steered_outlooks])
        evening_target = use(typical)[:, : -len(ahead)].sum(axis=0)
        day_target = ahead * (target_kwh - fleet.baseline_kwh[~rows].sum(axis=0)) / self._size_kwh
        free = movable[:, None] & ahead
        low, high = (np.where(free, bound, signals)[rows] for bound in price_bounds(fleet))
        swing_per_mwh = np.array([[o.response.swing_per_mwh] for o in fleet.steered_outlooks])
        share = fleet.max_kw[rows] / fleet.max_kw[rows].sum()
        target = np.concatenate([evening_target, day_target])
        return Problem(use, gradient, target, low, high, swing_per_mwh, share)
