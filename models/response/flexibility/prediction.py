"""What many assets, or one, use under given prices."""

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
    ANTICIPATION,
    CAPACITY,
    FORESIGHT,
    METER_NOISE,
    STATE_NOISE,
)
from flexcast.models.response.flexibility.shapes import price_effect


@dataclass(frozen=True)
class FunctionAnswer:
    """Arrays of assets by periods."""

    change_kwh: Floats
    """Use above the baseline."""
    state_of_charge: Floats
    """At each period's end."""


@dataclass(frozen=True)
class FlexibleAssets:
    """A assets over T periods, with everything but the prices.

    A signal has one row for all assets or one for each, in prices per MWh with NaN for the usual
    one. It starts with the first period, and may run past the last, for assets to look ahead to.
    """

    rows: Floats
    """(A, ROW_LENGTH): each asset's `FlexibilityFunction.to_row`."""
    state_of_charge: Floats
    """(A,), at the start; NaN for an asset at rest."""
    usual_per_mwh: Floats
    """(A,)"""
    baseline_kwh: Floats
    """(A, T)"""
    visible: Ints
    """(T,), as `anticipation.visible_until` gives it."""
    period_hours: float

    def respond(self, signal: Floats) -> FunctionAnswer:
        """The expected answer."""
        change_kwh, states, _ = self._run(signal, np.empty((0, 0)), np.empty((0, 0)))
        return FunctionAnswer(change_kwh, states)

    def sample(self, signal: Floats, random: np.random.Generator) -> FunctionAnswer:
        """One draw of the answer as a meter would show it, with the noise of eq. 1 and 4."""
        shocks, errors = random.standard_normal((2, *self.baseline_kwh.shape))
        change_kwh, states, _ = self._run(signal, shocks, np.empty((0, 0)))
        noise_kwh = errors * self.rows[:, [METER_NOISE]] * self.period_hours
        return FunctionAnswer(change_kwh + noise_kwh, states)

    def gradient(self, signal: Floats, weights: Floats) -> Floats:
        """The derivative of Σ weights × change_kwh by each asset's prices, a row for each."""
        weights = np.array(np.broadcast_to(weights, self.baseline_kwh.shape), float, order="C")
        return self._run(signal, np.empty((0, 0)), weights)[2]

    def _run(self, signal: Floats, shocks: Floats, weights: Floats) -> tuple[Floats, ...]:
        usual = np.array(self.usual_per_mwh, float)
        prices = np.ascontiguousarray(np.where(np.isnan(signal), usual[:, None], signal), float)
        if prices.shape[1] < len(self.visible):
            raise ValueError(f"{prices.shape[1]} prices cannot cover {len(self.visible)} periods")
        change_kwh, states = np.empty((2, *self.baseline_kwh.shape))
        gradient = np.zeros((len(weights), prices.shape[1]))
        # Copies have one memory layout, so the kernel is compiled once.
        _simulate(
            np.array(self.rows, float, order="C"),
            np.array(self.state_of_charge, float),
            usual,
            np.array(self.baseline_kwh, float, order="C"),
            prices,
            np.array(self.visible, np.int64),
            float(self.period_hours),
            (shocks, weights, change_kwh, states, gradient),
        )
        return change_kwh, states, gradient


@njit(cache=True)
def _simulate(
    rows: Floats,
    first_states: Floats,
    usual: Floats,
    baseline_kwh: Floats,
    prices: Floats,
    visible: Ints,
    hours: float,
    arrays: tuple[Floats, Floats, Floats, Floats, Floats],
) -> None:
    """Fill in the answers; with shocks, noisy ones; with weights, their gradient too."""
    shocks, weights, change_kwh, states, gradient = arrays
    trace = np.empty((len(visible), 5))
    for asset in range(len(rows)):
        row, signal, state = rows[asset], prices[asset], first_states[asset]
        state = resting_state(row) if math.isnan(state) else min(max(state, 0.0), 1.0)
        decay = math.exp(-hours / row[FORESIGHT])
        coming = coming_prices(signal, visible, decay)
        for t in range(len(visible)):
            mean, variance = coming[t, 0], coming[t, 1]
            rank, density, score, spread = price_rank(row, signal[t], mean, variance, usual[asset])
            effect, slope = price_effect(row, rank)
            step = advance(row, state, effect, baseline_kwh[asset, t] / hours, hours)
            change_kwh[asset, t] = row[CAPACITY] * (step.state - state)
            state = step.state
            if len(shocks):
                state = _shaken(state, row[STATE_NOISE] * math.sqrt(hours), shocks[asset, t])
            states[asset, t] = state
            trace[t, 0], trace[t, 1] = step.by_state, step.by_effect * slope * density
            trace[t, 2], trace[t, 3], trace[t, 4] = mean, score / spread, coming[t, 2]
        if len(weights):
            _pull_back(row, signal, visible, decay, trace, weights[asset], gradient[asset])


@njit(cache=True)
def _shaken(state: float, size: float, shock: float) -> float:
    """Eq. 1's noise, added to the log-odds (by Itô's lemma) so that it cannot leave [0, 1]."""
    odds = math.exp(size * shock + size * size * (state - 0.5))
    return state * odds / (1.0 - state + state * odds)


@njit(cache=True)
def _pull_back(
    row: Floats,
    signal: Floats,
    visible: Ints,
    decay: float,
    trace: Floats,
    weights: Floats,
    gradient: Floats,
) -> None:
    """The adjoint of the state's recursion, and then of `coming_prices`."""
    later = 0.0
    for t in range(len(visible) - 1, -1, -1):
        worth = row[CAPACITY] * weights[t]
        gradient[t] = (worth + later) * trace[t, 1]
        later = (worth + later) * trace[t, 0] - worth
        trace[t, 1] = gradient[t]
    level = tilt = 0.0
    for t in range(len(visible)):
        pull, end = row[ANTICIPATION] * trace[t, 1], min(visible[t], len(signal))
        if trace[t, 4] == 0.0:
            gradient[t] -= pull
        else:
            level += pull * (1.0 - trace[t, 3] * trace[t, 2]) / trace[t, 4]
            tilt += pull * trace[t, 3] / trace[t, 4]
        last_to_see = t + 1 == len(visible) or visible[t + 1] != visible[t]
        for seen in range(t + 1, end if last_to_see else min(t + 2, end)):
            gradient[seen] -= level + tilt * signal[seen]
            level, tilt = decay * level, decay * tilt
        if last_to_see or end <= t + 1:
            level = tilt = 0.0
