"""What is kept of one asset between calls of the learner."""

from dataclasses import dataclass

import numpy as np

from flexcast.models.arrays import Floats
from flexcast.models.calendar import MarketCalendar
from flexcast.models.learning.packing import pack, unpack
from flexcast.models.response.comparison import FEATURES, Comparison

FORMAT = 1


@dataclass(frozen=True)
class LiveState:
    """The part that changes with every closed period."""

    until: int
    """The first period not yet observed."""

    def to_bytes(self) -> bytes:
        return pack(FORMAT, [np.array([self.until], float)])

    @classmethod
    def from_bytes(cls, data: bytes) -> "LiveState":
        return cls(int(unpack(FORMAT, data)[0][0]))


@dataclass(frozen=True)
class LearnedState:
    """The part that changes once a day."""

    response: Comparison
    varied_days: float
    skill: float

    def to_bytes(self) -> bytes:
        r = self.response
        head = np.array([r.usual_price_per_mwh, r.swing_per_mwh, self.varied_days, self.skill])
        return pack(FORMAT, [head, r.weights])

    @classmethod
    def from_bytes(cls, data: bytes) -> "LearnedState":
        head, weights = unpack(FORMAT, data)
        return cls(Comparison(head[0], head[1], weights), head[2], head[3])


@dataclass(frozen=True)
class AssetModel:
    """Everything that has been learned of one asset."""

    live: LiveState
    learned: LearnedState


def new_model(calendar: MarketCalendar, max_kw: float, first: int) -> AssetModel:
    """The model of an asset whose first period is `first`."""
    weights: Floats = np.zeros(FEATURES)
    return AssetModel(LiveState(first), LearnedState(Comparison(np.nan, 1.0, weights), 0.0, 0.0))
