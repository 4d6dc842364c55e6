"""Prices that make demand follow a reference, with known parameters and without.

From Tohidi, Madsen, Tsaousoglou and Ritschel, "Adaptive flexibility function in smart energy
systems". Equation numbers in this module are that paper's. Price, state and demand are all
normalised to [0, 1], time is in hours, and each array has one value for each asset.
"""

from dataclasses import dataclass, replace

import numpy as np

from flexcast.models.arrays import Floats

_LEAST_ROOM = 1e-3
"""A choice: small, and only there so that the law never divides by zero."""


@dataclass(frozen=True)
class LinearisedFunction:
    """δ = η₃ (η₁ X + η₂ u + λ₃), in place of the nonlinear function's eq. 2 (eq. 11 to 13)."""

    capacity_hours: Floats
    """C"""
    up_share: Floats
    down_share: Floats
    """Δ, above and below the baseline."""
    state_slope: Floats
    """η₁ < 0"""
    price_slope: Floats
    """η₂ < 0"""
    gain: Floats
    """η₃ > 0"""
    bias: Floats
    """λ₃"""

    def change(self, state: Floats, price: Floats, baseline: Floats, hours: float) -> Floats:
        """The mean of D − B over a period of constant price (eq. 15, 16, solved exactly)."""
        wish = self.gain * (self.state_slope * state + self.price_slope * price + self.bias)
        return wish * self._yield(wish, baseline, hours)

    def price_for(self, change: Floats, state: Floats, baseline: Floats, hours: float) -> Floats:
        """Procedure 1: the price that gives this mean of D − B. Clipped, it is the best allowed.

        Eq. 21 minimises the squared gap at every instant. The market settles each period's
        energy, so here that is matched; the two agree as the period shrinks, in eq. 20.
        """
        wish = change / self._yield(change, baseline, hours)
        return (wish / self.gain - self.state_slope * state - self.bias) / self.price_slope

    def _yield(self, direction: Floats, baseline: Floats, hours: float) -> Floats:
        """Mean change for each unit of δ at the period's start: δ fades as the store fills."""
        room = np.where(direction > 0, self.up_share * (1 - baseline), self.down_share * baseline)
        room = np.maximum(room, _LEAST_ROOM)
        fading = room * self.gain * self.state_slope * hours / self.capacity_hours
        return room * np.expm1(fading) / fading


@dataclass(frozen=True)
class AdaptiveLaw:
    """Procedure 2: u = α X + β r + ζ + κ e, with gains that adapt to the error e = X − Y.

    X is the state that the meter implies (remark 6), Y the one that the purchase implies, and
    r = D_ref − B. The paper damps e by a leak in Y (eq. 23), which pulls Y away from what was
    bought. Here Y has no leak and κ damps e: the error's equation, 27, is the same, with λ = bκ.
    """

    gains: Floats
    """(3, A): α, β and ζ."""
    lowest: Floats
    highest: Floats
    """The projection's bounds. They must hold the ideal gains, which those of remark 5 do not."""
    rates: Floats
    """γ for each gain."""
    damping: Floats
    """κ"""

    def price(self, state: Floats, wanted: Floats, error: Floats) -> Floats:
        """Eq. 24. The caller clips it to the prices allowed."""
        return np.sum(self.gains * _regressors(state, wanted), axis=0) + self.damping * error

    def adapted(self, state: Floats, wanted: Floats, error: Floats, hours: float) -> "AdaptiveLaw":
        """The law a period later (eq. 38 to 40)."""
        push = project(self.gains, _regressors(state, wanted) * error, self.lowest, self.highest)
        # The projection holds the bounds in continuous time; a finite step can still cross them.
        gains = np.clip(self.gains + hours * self.rates * push, self.lowest, self.highest)
        return replace(self, gains=gains)


def project(gain: Floats, push: Floats, lowest: Floats, highest: Floats) -> Floats:
    """Proj (eq. 28, 29): an outward push fades to nothing over the range's outer tenths."""
    width = highest - lowest
    margin = width / 10
    nearness = (gain - lowest - margin) * (gain - highest + margin) / ((width - margin) * margin)
    outward = push * (2 * gain - lowest - highest) > 0
    return np.where(outward & (nearness > 0), push * (1 - nearness), push)


def _regressors(state: Floats, wanted: Floats) -> Floats:
    return np.array([state, wanted, np.ones_like(state)])
