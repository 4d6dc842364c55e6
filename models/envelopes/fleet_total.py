"""What a whole fleet can promise."""

from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flexcast.models.arrays import Floats
from flexcast.models.envelopes.envelope import Envelope, table
from flexcast.models.errors import MissingDataError

HOLD_MINUTES = np.array([60, 120, 240, 480])
"""A choice of a few round durations, which the export reports."""
ENVELOPES_AT_ONCE = 50
"""Their arrays then fit in the processor's cache."""


def fleet_envelope(envelopes: Iterable[Envelope]) -> dict[str, NDArray[Any]]:
    """The columns of `Envelope.columns` for the sum of one day's envelopes."""
    starts, total_kw, remaining = None, np.zeros(()), iter(envelopes)
    while some := list(islice(remaining, ENVELOPES_AT_ONCE)):
        starts, total_kw = some[0].starts, total_kw + _offered_kw(some)
    if starts is None:
        raise MissingDataError("no asset has an envelope for the day, so the fleet has none")
    return table(
        starts, total_kw.round(6), np.broadcast_to(np.tile(HOLD_MINUTES, 2), total_kw.shape)
    )


def _offered_kw(envelopes: Sequence[Envelope]) -> Floats:
    """(starts, risks, twice the durations): down, and then up.

    Durations cannot be added, so the durations are fixed: for each, and each way, every asset
    gives the largest change that it can hold for that long.
    """
    hold_minutes = np.stack([envelope.hold_minutes.T for envelope in envelopes], axis=1)
    change_kw = np.stack([envelope.change_kw for envelope in envelopes], axis=1)[..., None, None]
    offered_kw = [(hold_minutes >= minutes) * change_kw for minutes in HOLD_MINUTES]
    down_kw = [each.min(axis=0, initial=0).sum(axis=0) for each in offered_kw]
    up_kw = [each.max(axis=0, initial=0).sum(axis=0) for each in offered_kw]
    return np.array(down_kw + up_kw).T
