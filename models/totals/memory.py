"""What the forecast of the total carries from one day to the next. Nothing in it is one asset's."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from flexcast.models import ridge
from flexcast.models.arrays import Floats
from flexcast.models.packing import pack, unpack
from flexcast.models.totals.band import Band
from flexcast.models.totals.total_features import MISS_DAYS, PRIOR_WEIGHTS
from flexcast.models.totals.workings import HOURS

FORMAT = 1


class Awaited(NamedTuple):
    """A total whose day the meters have yet to report, and what it is then judged by."""

    ordinal: int
    pull: Floats
    """By hour."""
    band: Band


@dataclass(frozen=True)
class TotalMemory:
    """Misses are of used less forecast, as shares of the fleet's size."""

    last_ordinal: int
    """The last day that was learned from, or 0."""
    misses: Floats
    """(MISS_DAYS, hours) of the assets' own means, from that day back."""
    moments: ridge.Moments
    usual_miss: float
    """The total's recent mean absolute miss."""
    shortfall: float
    """What is added to each day to make up for a lasting bias."""
    band: Band
    awaited: tuple[Awaited, ...]

    @classmethod
    def begin(cls) -> "TotalMemory":
        moments = ridge.no_moments(len(PRIOR_WEIGHTS))
        return cls(0, np.zeros((MISS_DAYS, HOURS)), moments, 0.0, 0.0, Band.begin(), ())

    def to_bytes(self) -> bytes:
        head = np.array([self.last_ordinal, self.usual_miss, self.shortfall], float)
        awaited = [np.hstack([one.ordinal, one.pull, _band_row(one.band)]) for one in self.awaited]
        arrays = [head, self.misses, ridge.to_triangle(self.moments), _band_row(self.band)]
        return pack(FORMAT, [*arrays, *awaited])

    @classmethod
    def from_bytes(cls, data: bytes) -> "TotalMemory":
        head, misses, moments, band, *awaited = unpack(FORMAT, data)
        last_ordinal, usual_miss, shortfall = head.tolist()
        return cls(
            int(last_ordinal),
            misses.reshape(-1, HOURS),
            ridge.from_triangle(moments),
            usual_miss,
            shortfall,
            _band_of(band),
            tuple(Awaited(int(r[0]), r[1 : 1 + HOURS], _band_of(r[1 + HOURS :])) for r in awaited),
        )


def _band_row(band: Band) -> Floats:
    return np.hstack([band.multiples, band.spread, band.latest_spread, band.days])


def _band_of(row: Floats) -> Band:
    return Band(row[:3], row[3:-2], float(row[-2]), float(row[-1]))
