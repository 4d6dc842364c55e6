"""What is kept of one asset between calls of the learner."""

from dataclasses import dataclass

import numpy as np

from flexcast.models import ridge
from flexcast.models.arrays import Floats
from flexcast.models.baseline.forecast import Baseline, new_baseline, widened
from flexcast.models.learning import first_format
from flexcast.models.learning.study import Study
from flexcast.models.packing import check_format, pack_named, unpack_named
from flexcast.models.response.flexibility.online import new_track

LIVE_FORMAT, LEARNED_FORMAT = 1, 2


@dataclass(frozen=True)
class LiveState:
    """The part that changes with every closed period."""

    until: int
    """The first period not yet observed."""
    track: Floats
    """The flexibility function's filter: its state of charge and its parameters."""

    def to_bytes(self) -> bytes:
        return LIVE_FORMAT.to_bytes() + self.until.to_bytes(7, signed=True) + self.track.tobytes()

    @classmethod
    def from_bytes(cls, data: bytes) -> "LiveState":
        check_format(LIVE_FORMAT, data)
        return cls(int.from_bytes(data[1:8], signed=True), np.frombuffer(data, offset=8))


@dataclass(frozen=True)
class LearnedState:
    """The part that changes once a day."""

    baseline: Baseline
    study: Study

    def to_bytes(self) -> bytes:
        baseline = self.baseline
        arrays = {
            "next_ordinal": np.array([baseline.next_ordinal], float),
            "baseline_weights": baseline.weights,
            "baseline_band": baseline.band,
            "panels_kw": np.array([baseline.panels_kw]),
            "baseline_moments": np.array([ridge.to_triangle(each) for each in baseline.moments]),
        }
        return pack_named(LEARNED_FORMAT, arrays | self.study.to_arrays())

    @classmethod
    def from_bytes(cls, data: bytes) -> "LearnedState":
        is_first = data[0] == first_format.FORMAT
        arrays = (
            first_format.learned_arrays(data) if is_first else unpack_named(LEARNED_FORMAT, data)
        )
        baseline = Baseline(
            int(arrays["next_ordinal"][0]),
            tuple(map(ridge.from_triangle, arrays["baseline_moments"].reshape(2, -1))),
            arrays["baseline_weights"].reshape(2, -1),
            arrays["baseline_band"],
            float(arrays.get("panels_kw", [0.0])[0]),
        )
        return cls(widened(baseline), Study.from_arrays(arrays))


@dataclass(frozen=True)
class AssetModel:
    """Everything that has been learned of one asset."""

    live: LiveState
    learned: LearnedState


def new_model(max_kw: float, first: int) -> AssetModel:
    """The model of an asset whose first period is `first`."""
    learned = LearnedState(new_baseline(), Study.begin(max_kw))
    return AssetModel(LiveState(first, new_track(max_kw)), learned)
