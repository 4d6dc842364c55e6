"""The prices that bring the fleet's total closest to a target, on the learned models."""

import numpy as np
from scipy.optimize import Bounds, minimize

from flexcast.models.arrays import Floats
from flexcast.models.control.shaping import price_bounds
from flexcast.models.market.fleet import Fleet
from flexcast.models.response.fleet import FleetResponse

TOLERANCE = 0.06
"""The miss, as a share of mean use, beyond which its cost grows in proportion and not squared."""
STIFFNESS = 0.1
EVENING_WEIGHT = 0.0
WORK = 2e7
"""Asset-periods that one solution may evaluate, which bounds its time in a large fleet."""
FEWEST_STEPS = 3


class Steering:
    """A fleet with the response models of its steered assets; the rest use their baselines."""

    def __init__(self, fleet: Fleet) -> None:
        self.fleet = fleet
        self._rows = np.flatnonzero(fleet.steered)
        outlooks = [o for row in self._rows if (o := fleet.outlooks[row]) is not None]
        self._active = fleet.active[self._rows]
        self._response = FleetResponse(
            fleet.calendar, outlooks, fleet.max_kw[self._rows], fleet.sent[self._rows]
        )
        self._unsteered_kwh = fleet.baseline_kwh[~fleet.steered].sum(axis=0)
        self._swing_per_mwh = np.array([[o.response.swing_per_mwh] for o in outlooks])
        self.size_kwh = max(
            float(np.abs(fleet.baseline_kwh).sum(axis=0).mean()), 0.05 * fleet.limit_kwh.mean()
        )

    def predict(self, signals: Floats) -> Floats:
        """(A, T): each asset's use under signals (A, T)."""
        kwh = self.fleet.baseline_kwh.copy()
        kwh[self._rows] = self._response.predict(signals[self._rows]) * self._active
        return kwh

    def track(self, signals: Floats, target_kwh: Floats, first: int, steps: int) -> Floats:
        """Trim signals (A, T) from index `first` on, so that the total follows the target (T,).

        Minimises Σ_t sqrt(tolerance² + miss_t²) + stiffness · Σ_a share_a Σ_t trim_at², with the
        miss in units of mean use and the trim in units of the swing that the asset was taught
        with. The second term keeps the signals where the models can be trusted.
        """
        fleet, rows = self.fleet, self._rows
        start = signals[rows]
        share = fleet.max_kw[rows, None] / fleet.max_kw[rows].sum()
        unit = self._swing_per_mwh / np.sqrt(share)
        wanted_kwh = target_kwh - self._unsteered_kwh

        def trimmed(trim: Floats) -> Floats:
            prices = start.copy()
            prices[:, first:] += unit * trim.reshape(len(rows), -1)
            return prices

        def objective(trim: Floats) -> tuple[float, Floats]:
            prices = trimmed(trim)
            answer = self._response.answer(prices)
            miss = ((answer.kwh * self._active).sum(axis=0) - wanted_kwh) / self.size_kwh
            miss[:first] = 0
            cost = np.hypot(TOLERANCE, miss)
            pull = self._response.gradient(prices, kwh=self._active * miss / cost / self.size_kwh)
            gradient = (unit * pull[:, first:]).ravel() + 2 * STIFFNESS * trim
            return cost.sum() + STIFFNESS * trim @ trim, gradient

        low, high = (
            ((bound[rows] - start[:, first:]) / unit).ravel() for bound in price_bounds(fleet)
        )
        steps = int(np.clip(WORK / start.size, FEWEST_STEPS, steps))
        options = {"maxfun": steps, "maxiter": steps, "maxls": 4, "maxcor": 5}
        solution = minimize(
            objective,
            np.zeros(low.size),
            jac=True,
            method="L-BFGS-B",
            bounds=Bounds(low, high),
            options=options,
        )
        result = signals.copy()
        result[rows] = trimmed(solution.x)
        return result
