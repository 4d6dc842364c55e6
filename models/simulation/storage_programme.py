"""The storage programme that the simulated economic controllers solve each period.

Choose the inflows u_t (kWh into the store) to

    minimise    Σ  price_t·v_t + friction_t·|v_t| + stiffness/2·v_t²,     v_t = u_t − usual_t
    subject to  x_t = retention·x_{t−1} + u_t − outflow_t
                least_t ≤ u_t ≤ most_t,   0 ≤ x_t ≤ capacity,   x_last = target.

The quadratic term stands for losses and wear. It also makes the answer unique, so that a flat
price gives the usual inflow and not an arbitrary corner.

Given the marginal value λ of stored energy, each period's best inflow is explicit. Walking back
from the target and clipping at the store's limits then gives the level at which energy is worth λ
today. That level falls with λ while the first inflow rises, so bisection finds the exact optimum.
"""

from typing import NamedTuple

from numba import njit

from flexcast.models.arrays import Floats

BISECTIONS = 44
VALUE_LIMIT_PER_MWH = 1e6


class StoreDesign(NamedTuple):
    capacity_kwh: float
    target_kwh: float
    retention: float
    """The share of its content that the store keeps for one period."""
    stiffness: float
    """The price difference per MWh that moves one period's inflow by 1 kWh."""


class Horizon(NamedTuple):
    """One value for each period ahead."""

    price_per_mwh: Floats
    friction_per_mwh: Floats
    usual_kwh: Floats
    least_kwh: Floats
    most_kwh: Floats
    outflow_kwh: Floats


@njit(cache=True)
def best_inflow(store: StoreDesign, horizon: Horizon, level_kwh: float) -> float:
    """The optimum's first inflow in kWh. Where a limit is out of reach, it heads for that limit."""
    price, friction, usual, least, most, outflow = horizon
    softness, growth = 1 / store.stiffness, 1 / store.retention
    last = len(price) - 1
    low, high = -VALUE_LIMIT_PER_MWH, VALUE_LIMIT_PER_MWH
    inflow = 0.0
    for _ in range(BISECTIONS):
        middle = (low + high) / 2
        value, wanted = middle * growth**last, store.target_kwh
        for t in range(last, -1, -1):
            gain = value - price[t]
            net_gain = max(gain - friction[t], 0.0) + min(gain + friction[t], 0.0)
            inflow = min(max(usual[t] + net_gain * softness, least[t]), most[t])
            wanted = (min(max(wanted, 0.0), store.capacity_kwh) - inflow + outflow[t]) * growth
            value *= store.retention
        if wanted > level_kwh:
            low = middle
        else:
            high = middle
    return inflow
