"""Flexi orders, as in appendix C of Junker et al., "Stochastic nonlinear modelling and application
of price-based energy flexibility". The auction no longer has them, so they serve the backtest.
"""

import numpy as np

from flexcast.models.arrays import Floats

FIXED_SHARE = 0.6
"""κ1: the share of the baseline that is bought in its own period."""
ORDERS = ((0.3, 16 / 24), (0.1, 8 / 24))
"""Each order's share of the day's energy (κ2, 1 − κ1 − κ2), and of its periods."""


def flexi_purchase(baseline_kwh: Floats, most_kwh: Floats, spot_per_mwh: Floats) -> Floats:
    """(A, T): what the orders buy for each asset. Each is filled evenly in its cheapest periods.

    The paper's assets only consume and have power to spare. Here an asset's flexible share is cut
    until its busiest period could take both orders within `most_kwh` (A, 1), which is known at
    gate closure; an asset that exports has none.
    """
    periods = baseline_kwh.shape[1]
    rank = np.argsort(np.argsort(spot_per_mwh, kind="stable"))
    counts = [(share, round(part * periods)) for share, part in ORDERS]
    spread = sum(share / count * (rank < count) for share, count in counts)
    consumed_kwh = np.maximum(baseline_kwh, 0)
    energy_kwh = consumed_kwh.sum(axis=1, keepdims=True)
    released_kwh = (1 - FIXED_SHARE) * consumed_kwh
    worst_rise_kwh = energy_kwh * sum(share / count for share, count in counts) - released_kwh
    fits = (most_kwh - baseline_kwh) / np.maximum(worst_rise_kwh, 1e-9)
    scale = np.clip(np.where(worst_rise_kwh > 0, fits, 1).min(axis=1, keepdims=True), 0, 1)
    return baseline_kwh + scale * (energy_kwh * spread - released_kwh)
