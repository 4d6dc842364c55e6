"""The flexibility index: the share of a penalty that an asset avoids by answering it (eq. 4)."""

import numpy as np

from flexcast.models.arrays import Floats


def reference_penalties(period_hours: float) -> dict[str, Floats]:
    """Three days of the paper's reference scenarios, each 0 or 1, to be repeated.

    Wind comes and goes every 36 hours, the sun shines for 8 hours a day, and demand ramps for 2
    hours in the morning and 2 in the evening.
    """
    hours = np.arange(0, 72, period_hours)
    clock = hours % 24
    penalised = {
        "wind": hours >= 36,
        "solar": (clock < 8) | (clock >= 16),
        "ramp": ((clock >= 7) & (clock < 9)) | ((clock >= 17) & (clock < 19)),
    }
    return {name: when.astype(np.float64) for name, when in penalised.items()}


def flexibility_index(penalty: Floats, used_kwh: Floats, baseline_kwh: Floats) -> float:
    """1 − Σ λ Y¹ / Σ λ Y⁰, for use Y¹ under the penalty λ and Y⁰ under a constant one.

    The divisor is taken in absolute values, so that a saving is positive for an asset that exports
    too. With nothing to save, the index is 0.
    """
    at_stake = np.sum(np.abs(penalty * baseline_kwh))
    return float(np.sum(penalty * (baseline_kwh - used_kwh)) / at_stake) if at_stake else 0.0
