"""The prices that make assets use a given profile (section 3.4): argmin Σ (D(B, u) − D_ref)²."""

import numpy as np
from scipy.optimize import Bounds, minimize

from flexcast.models.arrays import Floats
from flexcast.models.response.flexibility.function import PRICE_SCALE
from flexcast.models.response.flexibility.prediction import FlexibleAssets

RESTRAINT = 1e-3
"""Weight on a price's distance from the usual one. Many signals give one profile, since assets
compare prices with each other; this picks the mildest, which the model knows best."""

MAX_ITERATIONS = 60
"""A choice: it bounds the time that one inversion can take."""
_TYPICAL_SPREAD_PER_MWH = 10.0
"""A choice. It only scales the steps of the search."""


def invert(
    assets: FlexibleAssets,
    target_kwh: Floats,
    signal: Floats,
    free: range,
    limits_per_mwh: tuple[Floats | float, Floats | float],
) -> Floats:
    """Choose the prices of the periods `free`, and return the whole signal, a row for each asset.

    `target_kwh` is (T,) for the assets' total or (A, T) for each one's own use, and NaN where it
    does not matter. `signal` holds the other periods' prices and the first guess. The limits are
    the lowest and highest price, for all assets or for each.
    """
    usual = assets.usual_per_mwh[:, None]
    prices = np.where(np.isnan(signal), usual, signal)
    chosen = np.s_[:, free.start : free.stop]
    scale = assets.rows[:, [PRICE_SCALE]] + _TYPICAL_SPREAD_PER_MWH
    low, high = (
        np.broadcast_to((np.reshape(limit, (-1, 1)) - usual) / scale, prices[chosen].shape).ravel()
        for limit in limits_per_mwh
    )
    unit_kwh = _reach_kwh(assets, scale)
    # A total's error is shared by all assets, so that each one's pull is of the order of 1.
    if target_kwh.ndim == 1:
        unit_kwh = unit_kwh.sum() / np.sqrt(len(unit_kwh))

    def cost(scaled: Floats) -> tuple[float, Floats]:
        prices[chosen] = usual + scale * scaled.reshape(len(usual), -1)
        used_kwh = assets.baseline_kwh + assets.respond(prices).change_kwh
        used_kwh = used_kwh.sum(axis=0) if target_kwh.ndim == 1 else used_kwh
        miss = np.nan_to_num(used_kwh - target_kwh) / unit_kwh
        slope = (assets.gradient(prices, miss / unit_kwh)[chosen] * scale).ravel()
        total = float(np.sum(miss**2) + RESTRAINT * scaled @ scaled)
        return total / 2, slope + RESTRAINT * scaled

    start = np.clip(((prices[chosen] - usual) / scale).ravel(), low, high)
    options = {"maxiter": MAX_ITERATIONS, "ftol": 1e-6}
    best = minimize(
        cost, start, jac=True, method="L-BFGS-B", bounds=Bounds(low, high), options=options
    )
    prices[chosen] = usual + scale * best.x.reshape(len(usual), -1)
    lowest, highest = (np.reshape(limit, (-1, 1)) for limit in limits_per_mwh)
    prices[chosen] = np.clip(prices[chosen], lowest, highest)
    return prices


def _reach_kwh(assets: FlexibleAssets, scale: Floats) -> Floats:
    """How far a swinging price moves each asset in a period: the unit for its errors."""
    hours = np.arange(len(assets.visible)) * assets.period_hours
    swing = assets.usual_per_mwh[:, None] + 2 * scale * np.cos(2 * np.pi * hours / 8)
    return np.abs(assets.respond(swing).change_kwh).max(axis=1, keepdims=True) + 1e-9
