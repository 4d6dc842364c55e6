"""The linear flexibility function: the step response FF(t) = Σ hₖ of Y = Σ hₖ λₜ₋ₖ + R (eq. 1, 2).

The paper's sum starts at k = 0. Day-ahead prices are published before they apply, and controllers
prepare for them, so here it starts a day earlier. R is a mean for each time of working days
and days off, a slope in temperature, and a trend.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from flexcast.models.arrays import Bools, Floats, Ints
from flexcast.models.history import History
from flexcast.models.identification.excitation import (
    day_cells,
    require_varied_days,
    slow_terms,
    whole_signal,
)

MIN_DAYS = 7
"""Of varied prices. A choice: a whole week."""
LEAD_HOURS, LAG_HOURS = 24, 24
"""Choices: prices are published about a day ahead, and what they move mostly returns within one."""
_KNOT_HOURS = (-18, -12, -8, -5, -3, -2, -1, 0, 0.25, 0.5, 1, 2, 3, 4, 6, 8, 12, 18, LAG_HOURS)
_KNOT_STEP = 0.15
"""The prior's spread of the change from knot to knot, as a share of the load's own spread."""

_LEAST_F_RATIO = 3.5
"""Noise alone gives about 1. The margin is wide, because real meters' errors are not normal."""


@dataclass(frozen=True)
class LinearFunction:
    """The change of load when the price rises for good at hour 0."""

    period_hours: float
    step_per_mwh: float
    """The size of the rise: one standard deviation of the prices that the asset has seen."""
    change_kw: Floats
    """One value for each of `hours`. All 0 if the data cannot tell the answer from noise."""
    error_kw: Floats
    """Its standard errors."""

    @property
    def hours(self) -> Floats:
        """The start of each period, from −LEAD_HOURS to LAG_HOURS."""
        return np.arange(len(self.change_kw)) * self.period_hours - LEAD_HOURS

    def respond(self, prices_per_mwh: Floats) -> Floats:
        """The change of load in kW under prices that repeat for ever, from that at their mean."""
        impulse = np.diff(self.change_kw, prepend=0.0) / self.step_per_mwh
        lags = np.round(self.hours / self.period_hours).astype(int)
        cycle = np.bincount(lags % len(prices_per_mwh), impulse, len(prices_per_mwh))
        swing = np.fft.rfft(prices_per_mwh - prices_per_mwh.mean())
        return np.fft.irfft(np.fft.rfft(cycle) * swing, len(prices_per_mwh))


def estimate_linear(history: History) -> LinearFunction:
    """By least squares, on a step response that is straight between knots.

    Raises MissingDataError if there are too few readings under a varying price.
    """
    require_varied_days(history, MIN_DAYS)
    hours, prices = history.calendar.period_hours, whole_signal(history)
    step_per_mwh = float(prices[: len(history.kwh)].std())
    shapes, roughness = _shapes(hours)
    price_terms = _lagged(prices / step_per_mwh, hours)[: len(history.kwh)] @ np.diff(
        shapes, axis=0, prepend=0.0
    )
    table = np.column_stack([price_terms, slow_terms(history), history.kwh / hours])
    rows = np.flatnonzero(~np.isnan(history.kwh))
    table, cells = _without_means(table[rows], day_cells(history)[rows])
    weights, covariance, f_ratio = _regress(table, np.diff(rows) == 1, roughness, cells)
    change_kw = shapes @ weights if f_ratio > _LEAST_F_RATIO else np.zeros(len(shapes))
    error_kw = np.sqrt(np.maximum(np.sum(shapes @ covariance * shapes, axis=1), 0.0))
    return LinearFunction(hours, step_per_mwh, change_kw, error_kw)


@lru_cache(maxsize=4)
def _shapes(period_hours: float) -> tuple[Floats, Floats]:
    """The step response for each knot alone, and the penalty on differences between knots."""
    hours = np.arange(-LEAD_HOURS, LAG_HOURS + period_hours, period_hours)
    knots = np.unique([-period_hours, *(k for k in _KNOT_HOURS if k % period_hours == 0)])
    heights = np.eye(len(knots) + 1)[1:]
    shapes = np.array([np.interp(hours, [-LEAD_HOURS, *knots], height) for height in heights]).T
    # The answer may jump when the price does.
    steps = np.diff(np.eye(len(knots)), axis=0, prepend=0.0)[knots != 0]
    return shapes, steps.T @ steps


def _lagged(prices: Floats, period_hours: float) -> Floats:
    """For each period a row of prices, from LEAD_HOURS after it to LAG_HOURS before."""
    lead, lag = round(LEAD_HOURS / period_hours), round(LAG_HOURS / period_hours)
    padded = np.pad(prices - prices.mean(), (lag, lead))
    return np.ascontiguousarray(sliding_window_view(padded, lag + lead + 1)[:, ::-1])


def _without_means(table: Floats, cells: Ints) -> tuple[Floats, int]:
    """Each column less its mean in the row's cell, and the number of cells."""
    counts = np.bincount(cells)
    sums = np.array([np.bincount(cells, column) for column in table.T]).T
    return table - sums[cells] / counts[cells, None], int(np.count_nonzero(counts))


def _regress(
    table: Floats, adjacent: Bools, roughness: Floats, cells: int
) -> tuple[Floats, Floats, float]:
    """The knots' heights, their covariance, and the F ratio against no answer at all.

    A meter's errors last for hours. They are taken as AR(1), by Cochrane and Orcutt's method;
    without that, an inflexible load would look flexible.
    """
    knots = len(roughness)
    errors = table[:, -1] - table[:, :-1] @ _solve(table, 0 * roughness)[0]
    carry = errors[1:] @ (errors[:-1] * adjacent) / (errors @ errors + 1e-300)
    whitened = table[1:] - carry * adjacent[:, None] * table[:-1]
    noise = np.mean((errors[1:] - carry * adjacent * errors[:-1]) ** 2)
    smoothing = noise / (_KNOT_STEP**2 * np.mean(table[:, -1] ** 2) + 1e-300)
    weights, inverse = _solve(whitened, smoothing * roughness)
    errors = whitened[:, -1] - whitened[:, :-1] @ weights
    variance = float(errors @ errors) / max(len(errors) - cells - len(weights), 1)
    heights, inverse = weights[:knots], inverse[:knots, :knots]
    # Rounding is all that is left of a load that is the same every day.
    f_ratio = heights @ np.linalg.solve(inverse, heights) / (knots * max(variance, 1e-18))
    return heights, variance * inverse, float(f_ratio)


def _solve(table: Floats, penalty: Floats) -> tuple[Floats, Floats]:
    products = table.T @ table
    normal, knots = products[:-1, :-1].copy(), len(penalty)
    normal[:knots, :knots] += penalty
    inverse = np.asarray(np.linalg.inv(normal + 1e-6 * np.eye(len(normal))), np.float64)
    return inverse @ products[:-1, -1], inverse
