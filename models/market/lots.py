"""Rounding of volumes to the auction's lots."""

import numpy as np

from flexcast.models.arrays import Floats, Ints


def round_to_lots(lots: Floats, limit_lots: Floats) -> Ints:
    """Round profiles (J, T) to whole lots within ±`limit_lots` (T,).

    Each period's error is carried into the next, so the running total stays within half a lot of
    the profile's, wherever the limit leaves room.
    """
    most = np.floor(limit_lots + 1e-9)
    wanted = np.clip(lots, -most, most)
    rounded = np.diff(np.floor(np.cumsum(wanted, axis=-1) + 0.5), axis=-1, prepend=0)
    return np.clip(rounded, -most, most).astype(np.int64)


def lots_to_mw(lots: Ints, lot_mw: float) -> Floats:
    """Volumes that print as they are meant: 0.3, not 0.30000000000000004."""
    return np.round(lots * lot_mw, 9) + 0.0
