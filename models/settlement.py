"""What a delivered day cost, after equation 5 of Junker et al.

    cost = Σ_t spot_t · bought_t  +  Σ_t imbalance price_t · (used_t − bought_t)

All series are the fleet's totals by period.
"""

import numpy as np

from flexcast.models.arrays import Floats
from flexcast.models.billing import KWH_PER_MWH


def settled_cost(
    bought_kwh: Floats, used_kwh: Floats, spot_per_mwh: Floats, imbalance_per_mwh: Floats
) -> float:
    """A period whose imbalance price is NaN is settled at its spot price."""
    price_per_mwh = np.where(np.isnan(imbalance_per_mwh), spot_per_mwh, imbalance_per_mwh)
    return float(spot_per_mwh @ bought_kwh + price_per_mwh @ (used_kwh - bought_kwh)) / KWH_PER_MWH


def imbalance_share(bought_kwh: Floats, used_kwh: Floats) -> float | None:
    """Σ |used − bought| / Σ |used|, or None if nothing was used."""
    volume_kwh = float(np.abs(used_kwh).sum())
    return float(np.abs(used_kwh - bought_kwh).sum()) / volume_kwh if volume_kwh else None


def saving(baseline_kwh: Floats, used_kwh: Floats, spot_per_mwh: Floats) -> float:
    """What moving energy away from the baseline saved at spot prices.

    Any difference in the day's total is valued at the mean price. A mild day, or a store left
    empty, is then no saving.
    """
    return float((spot_per_mwh - spot_per_mwh.mean()) @ (baseline_kwh - used_kwh)) / KWH_PER_MWH
