"""The virtual battery, and how long it can hold a request.

After Scharnhorst, Schubnel, Carrillo, Alet and Jones, "Uncertainty-aware Flexibility Envelope
Prediction in Buildings with Controller-agnostic Battery Models". A request r is a change from the
baseline in kW. The state s, from 0 to 1, leaves its nominal course f under a request and returns
to it afterwards (equation 5):

    s' = s + a⁺·max(r, 0) + a⁻·min(r, 0) + b·(f − s)·[r = 0] + f' − f

The gains a⁺ and a⁻ are uncertain: each is known as a set of equally likely samples.
"""

from dataclasses import dataclass

import numpy as np
from numba import njit

from flexcast.models.arrays import Floats, Ints


@dataclass(frozen=True)
class VirtualBattery:
    charge_per_kwh: Floats
    """The samples of a⁺."""
    discharge_per_kwh: Floats
    """The samples of a⁻."""
    recovery_per_hour: float
    """b, or NaN if no recovery was seen."""

    def gains_per_kwh(self, risk: float) -> tuple[float, float]:
        """The worst a⁺ and a⁻ that a risk level α = j/N guards against (theorem 2)."""
        charge, discharge = self.charge_per_kwh, self.discharge_per_kwh
        worst = max(int(risk * len(charge) * len(discharge) + 1e-9), 1)
        return (
            mean_of_worst(charge, len(discharge), worst),
            mean_of_worst(discharge, len(charge), worst),
        )


@njit(cache=True)
def mean_of_worst(samples: Floats, repeats: int, count: int) -> float:
    """The mean of the `count` largest, where each sample is in `repeats` of the pairs (a⁺, a⁻).

    This is the conditional value at risk. Equations 26 and 27 are off by one sample.
    """
    ordered, total, left = np.sort(samples), 0.0, count
    for index in range(len(ordered) - 1, -1, -1):
        total, left = total + ordered[index] * min(left, repeats), max(left - repeats, 0)
    return total / count


@njit(cache=True)
def hold_periods(
    nominal: Floats, state_per_period: float, request_kw: float, room_kw: Floats
) -> Ints:
    """For each start, the periods for which a request keeps the state within 0 and 1 (eq. 10).

    `nominal` is f at the end of each of a day's periods, and the next day is taken to be alike.
    The paper ignores power limits; here the request's size must also fit in `room_kw`.
    """
    periods = len(nominal)
    holds = np.zeros(periods, dtype=np.int64)
    for start in range(periods):
        for held in range(1, periods + 1):
            at = (start + held - 1) % periods
            state = nominal[at] + held * state_per_period
            if not (request_kw <= room_kw[at] and 0 <= state <= 1):
                break
            holds[start] = held
    return holds
