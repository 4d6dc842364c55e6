"""The mean and variance of each reading, for given parameters (eq. B.6 and B.7)."""

import math
from dataclasses import dataclass

import numpy as np
from numba import njit

from flexcast.models.arrays import Floats, Ints
from flexcast.models.response.flexibility.anticipation import (
    coming_prices,
    price_rank,
)
from flexcast.models.response.flexibility.dynamics import advance, resting_state
from flexcast.models.response.flexibility.function import (
    CAPACITY,
    FORESIGHT,
    METER_NOISE,
    STATE_NOISE,
)
from flexcast.models.response.flexibility.shapes import price_effect


@dataclass(frozen=True)
class FilterForecast:
    """One value for each period, made before its reading was seen."""

    change_kwh: Floats
    variance_kwh2: Floats
    state_of_charge: Floats
    """At the period's end."""


@dataclass(frozen=True)
class Inputs:
    """What drove one asset over a span: B and the price."""

    baseline_kwh: Floats
    signal: Floats
    """Without NaN."""
    visible: Ints
    usual_per_mwh: float
    period_hours: float

    def forecast(self, row: Floats, kwh: Floats | None = None) -> FilterForecast:
        """From rest: with readings, one step ahead by a Kalman filter; without, all from time 0."""
        seen = np.full(len(self.visible), np.nan) if kwh is None else kwh - self.baseline_kwh
        result = np.empty((3, len(seen)))
        _filter(
            row,
            self.baseline_kwh / self.period_hours,
            self.signal,
            self.visible,
            float(self.usual_per_mwh),
            self.period_hours,
            seen,
            result,
        )
        return FilterForecast(*result)


@njit(cache=True)
def _filter(
    row: Floats,
    baseline_kw: Floats,
    signal: Floats,
    visible: Ints,
    usual: float,
    hours: float,
    seen_kwh: Floats,
    result: Floats,
) -> None:
    coming = coming_prices(signal, visible, math.exp(-hours / row[FORESIGHT]))
    state, doubt = resting_state(row), 0.2**2
    for t in range(len(visible)):
        mean, variance = coming[t, 0], coming[t, 1]
        rank = price_rank(row, signal[t], mean, variance, usual)[0]
        step = advance(row, state, price_effect(row, rank)[0], baseline_kw[t], hours)
        change_kwh = row[CAPACITY] * (step.state - state)
        sees = row[CAPACITY] * (step.by_state - 1.0)
        total = sees * sees * doubt + (row[METER_NOISE] * hours) ** 2
        state = step.state
        if not math.isnan(seen_kwh[t]):
            gain = doubt * sees / total
            state = min(max(state + step.by_state * gain * (seen_kwh[t] - change_kwh), 0.0), 1.0)
            doubt *= 1.0 - gain * sees
        doubt = step.by_state**2 * doubt + (row[STATE_NOISE] * state * (1.0 - state)) ** 2 * hours
        result[0, t], result[1, t], result[2, t] = change_kwh, total, state
