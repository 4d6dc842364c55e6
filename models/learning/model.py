"""What is kept of one asset between calls of the learner."""

from dataclasses import dataclass

import numpy as np

from flexcast.models import ridge
from flexcast.models.arrays import Floats
from flexcast.models.baseline.forecast import Baseline, new_baseline
from flexcast.models.learning.study import Study
from flexcast.models.learning.track_record import TrackRecord
from flexcast.models.packing import check_format, pack, unpack
from flexcast.models.response.blend import Response
from flexcast.models.response.flexibility.online import new_track

FORMAT = 1


@dataclass(frozen=True)
class LiveState:
    """The part that changes with every closed period."""

    until: int
    """The first period not yet observed."""
    track: Floats
    """The flexibility function's filter: its state of charge and its parameters."""

    def to_bytes(self) -> bytes:
        return FORMAT.to_bytes() + self.until.to_bytes(7, signed=True) + self.track.tobytes()

    @classmethod
    def from_bytes(cls, data: bytes) -> "LiveState":
        check_format(FORMAT, data)
        return cls(int.from_bytes(data[1:8], signed=True), np.frombuffer(data, offset=8))


@dataclass(frozen=True)
class LearnedState:
    """The part that changes once a day."""

    baseline: Baseline
    study: Study

    def to_bytes(self) -> bytes:
        baseline, study = self.baseline, self.study
        counts = [baseline.next_ordinal, study.until, study.varied_days, study.recent_swing_per_mwh]
        counts.append(study.searched_days)
        arrays = [np.array(counts, float), baseline.weights, baseline.band, study.weather_kw]
        rows = [study.response.to_row(), study.record.to_row()]
        triangles = map(ridge.to_triangle, (study.moments, *baseline.moments))
        return pack(FORMAT, [*arrays, *rows, *triangles])

    @classmethod
    def from_bytes(cls, data: bytes) -> "LearnedState":
        counts, weights, band, weather_kw, response, record, *triangles = unpack(FORMAT, data)
        next_ordinal, until, varied_days, swing, *searched_days = counts.tolist()
        moments, *baseline_moments = map(ridge.from_triangle, triangles)
        baseline = Baseline(
            int(next_ordinal), tuple(baseline_moments), weights.reshape(2, -1), band
        )
        study = Study(
            Response.from_row(response),
            int(until),
            varied_days,
            swing,
            weather_kw,
            moments,
            TrackRecord.from_row(record),
            *searched_days,
        )
        return cls(baseline, study)


@dataclass(frozen=True)
class AssetModel:
    """Everything that has been learned of one asset."""

    live: LiveState
    learned: LearnedState


def new_model(max_kw: float, first: int) -> AssetModel:
    """The model of an asset whose first period is `first`."""
    learned = LearnedState(new_baseline(), Study.begin(max_kw))
    return AssetModel(LiveState(first, new_track(max_kw)), learned)
