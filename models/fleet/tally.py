"""One day of the fleet's totals: what the models expected, and how far the meters were from it."""

from dataclasses import astuple, dataclass, fields
from functools import cached_property

import numpy as np

from flexcast.models.arrays import Floats
from flexcast.models.packing import pack, unpack

FORMAT = 1
NEARLY_ALL = 0.9
"""Of the fleet, by power. A choice: a few silent meters must not keep a day open for ever."""
NEIGHBOUR_HOURS = (1, 6)
"""Controllers compare a price with the next one, or with those of the next few hours."""
DAY_PARTS = 4
"""Cars answer prices only at night, and panels only by day."""
LEAST_SPREAD_PER_MWH = 1.0
"""A choice, so that a day of flat prices does not make much of a cent."""


@dataclass(frozen=True)
class Tally:
    """Each array is (T,). It names no asset, so it outlives any that is erased."""

    baseline_kwh: Floats
    expected_kwh: Floats
    """The models' sum under the signals that were shown. No model had learned from this day."""
    miss_kwh: Floats
    """Use less expectation, summed over the meters that reported."""
    reported_share: Floats
    """Those meters' part of the fleet, by power."""
    spot_per_mwh: Floats
    panels_kwh: Floats
    """What the forecast sun was expected to take off the meters."""

    @property
    def complete(self) -> bool:
        return bool(self.reported_share.min() >= NEARLY_ALL)

    @cached_property
    def clues(self) -> Floats:
        """(K, T): what the miss may depend on, of all that is known before the day is delivered."""
        hour, moved_kwh = round(len(self.expected_kwh) / 24), self.expected_kwh - self.baseline_kwh
        rank, *gaps = _price_clues(self.spot_per_mwh, hour)
        parts = _parts_of_the_day(len(moved_kwh))
        by_time = [parts * clue for clue in (moved_kwh, rank, *gaps[:2])]
        neighbours_kwh = [_shifted(moved_kwh, steps) for steps in (-hour, hour)]
        return np.vstack([moved_kwh, *neighbours_kwh, rank, rank**3, *gaps, *by_time])

    def to_bytes(self) -> bytes:
        return pack(FORMAT, astuple(self))

    @classmethod
    def from_bytes(cls, data: bytes) -> "Tally":
        arrays = unpack(FORMAT, data)
        if len(arrays) < len(fields(cls)):  # It was stored before panels were tallied.
            arrays.append(np.zeros_like(arrays[0]))
        return cls(*arrays)


def _price_clues(spot_per_mwh: Floats, hour: int) -> list[Floats]:
    """Each price's rank in its day, and how it compares with its neighbours; 0 without prices."""
    price = np.nan_to_num(spot_per_mwh) * np.isfinite(spot_per_mwh).all()
    spread = max(float(np.abs(price - price.mean()).mean()), LEAST_SPREAD_PER_MWH)
    rank = np.sign(np.subtract.outer(price, price)).mean(axis=1)
    gaps = [
        price - np.mean([_shifted(price, side * n) for n in range(1, hours * hour + 1)], axis=0)
        for hours in NEIGHBOUR_HOURS
        for side in (-1, 1)
    ]
    return [rank, *(np.tanh(2 * gap / spread) for gap in gaps)]


def _parts_of_the_day(periods: int) -> Floats:
    """(DAY_PARTS, T): overlapping triangles that add up to 1."""
    away = np.subtract.outer(np.arange(DAY_PARTS), np.arange(periods) * DAY_PARTS / periods)
    return np.maximum(1 - np.abs((away + DAY_PARTS / 2) % DAY_PARTS - DAY_PARTS / 2), 0.0)


def _shifted(series: Floats, steps: int) -> Floats:
    """The value so many periods later, or else the day's nearest."""
    return series.take(np.arange(len(series)) + steps, mode="clip")
