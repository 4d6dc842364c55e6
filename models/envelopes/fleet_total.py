"""What a whole fleet can promise."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flexcast.models.envelopes.envelope import Envelope, table
from flexcast.models.errors import MissingDataError

HOLD_MINUTES = np.array([60, 120, 240, 480])
"""A choice of a few round durations, which the export reports."""


def fleet_envelope(envelopes: Iterable[Envelope]) -> dict[str, NDArray[Any]]:
    """The columns of `Envelope.columns` for the sum of one day's envelopes.

    Durations cannot be added, so the durations are fixed: for each, and each way, every asset
    gives the largest change that it can hold for that long.
    """
    starts, total_kw = None, np.zeros(())
    for envelope in envelopes:
        lasts = envelope.hold_minutes[:, :, None, :] >= HOLD_MINUTES[:, None]
        offered_kw = lasts * envelope.change_kw
        both_ways_kw = [offered_kw.min(axis=3, initial=0), offered_kw.max(axis=3, initial=0)]
        starts, total_kw = envelope.starts, total_kw + np.concatenate(both_ways_kw, axis=2)
    if starts is None:
        raise MissingDataError("no asset has an envelope for the day, so the fleet has none")
    return table(
        starts, total_kw.round(6), np.broadcast_to(np.tile(HOLD_MINUTES, 2), total_kw.shape)
    )
