"""The room that a twin has to move: from its own baseline to the least and the most seen."""

from abc import ABC

import numpy as np

from flexcast.models.arrays import Floats
from flexcast.models.response.protocol import Situation, States, new_state, with_values
from flexcast.models.response.timeline import HOURS_OF_ROUTINE
from flexcast.models.response.twin.design import Twin, warmer_c
from flexcast.models.response.twin.sample import MeterSample

ROOM_NUMBERS = ("power_kw", "kw_per_c", "mean_c")
ROOM_TABLES = {"routine_kw": HOURS_OF_ROUTINE, "floor_kw": 24, "ceiling_kw": 24}
"""Use under a flat price at `mean_c`; the least and the most that it can be at each hour."""


class TwinWithRoom(Twin, ABC):
    """Its room depends on the baseline, which is what is left when its answer is taken out."""

    def with_baseline(self, state: States, sample: MeterSample, change_kw: Floats) -> States:
        rest_kw = sample.kw - change_kw
        return with_values(
            state,
            kw_per_c=sample.kw_per_c(rest_kw),
            mean_c=sample.mean_c,
            routine_kw=sample.routine_kw(rest_kw),
        )

    def first_guess(self, sample: MeterSample, **values: float) -> States:
        state = new_state(
            self,
            floor_kw=sample.least_kw,
            ceiling_kw=sample.most_kw,
            power_kw=0.6 * sample.reach_kw,
            **values,
        )
        return self.with_baseline(state, sample, np.zeros(len(sample.kw)))


def usual_kw(states: States, situation: Situation) -> Floats:
    """(A, N)"""
    routine_kw: Floats = states["routine_kw"].take(situation.timeline.hour, axis=1)
    return routine_kw + states["kw_per_c"][:, None] * warmer_c(states, situation)


def room_kw(states: States, situation: Situation) -> tuple[Floats, Floats]:
    """(A, N) each: how far use can fall, and how far it can rise."""
    hour, power_kw = situation.timeline.hour % 24, states["power_kw"][:, None]
    usual = usual_kw(states, situation)
    down = usual - states["floor_kw"].take(hour, axis=1)
    up = states["ceiling_kw"].take(hour, axis=1) - usual
    return np.minimum(np.maximum(down, 0.0), power_kw), np.minimum(np.maximum(up, 0.0), power_kw)
