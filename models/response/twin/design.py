"""What a twin must say of itself, so that it can be searched for."""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from flexcast.models.arrays import Floats
from flexcast.models.response.protocol import Situation, States
from flexcast.models.response.twin.sample import MeterSample

LEANINGS = ("night_per_mwh", "evening_per_mwh")
"""What a controller seems to add to the price at these times, as for an unstated tariff."""
_LEANING_HOURS = np.array([np.arange(24) < 6, np.isin(np.arange(24), range(17, 21))], float)
"""The cheap and the dear hours of Danish grid tariffs, which are close to most others."""
_DESCRIBED = ("capacity_kwh", "power_kw", "softness_per_mwh", "threshold_per_mwh")


class Knob(NamedTuple):
    """A field that the search may turn. Each step is a choice: one that clearly matters."""

    field: str
    step: float
    least: float = -math.inf
    most: float = math.inf
    by_ratio: bool = False
    """The step is in the field's logarithm."""
    is_nicety: bool = False
    """Most plant has zero here, so the search must gain by each step away from that."""


class Twin(ABC):
    """A `ResponseModel` that `search` can fit."""

    name: str
    version: int
    fields: np.dtype[np.void]
    proportional = False
    """Its answer is in proportion to `power_kw`, which then needs no search."""
    handicap = 1.0
    """Its error is multiplied by this when kinds are ranked."""

    @abstractmethod
    def change_kw(self, states: States, situation: Situation, periods: range) -> Floats:
        """(A, periods), starting from rest at the timeline's first period."""

    @abstractmethod
    def starts(self, sample: MeterSample) -> list[States]:
        """Guesses, of which the search begins with the best."""

    @abstractmethod
    def knobs(self, state: States, swing_per_mwh: float) -> list[Knob]: ...

    def variants(self, state: States) -> list[States]:
        """Other designs of the same plant, which small steps would not lead to."""
        return []

    def with_baseline(self, state: States, sample: MeterSample, change_kw: Floats) -> States:
        """The state, with whatever it keeps of the load that is left when its answer is out."""
        return state

    def describe(self, state: States) -> dict[str, float]:
        own = self.fields.names or ()
        return {
            f"twin_{name}": float(state[name][0]) if name in own else 0.0 for name in _DESCRIBED
        }


def size_knob(field: str, least: float = 0.0, most: float = math.inf) -> Knob:
    return Knob(field, 0.35, least, most, by_ratio=True)


def leaning_knobs(swing_per_mwh: float) -> list[Knob]:
    return [Knob(name, 0.25 * swing_per_mwh, is_nicety=True) for name in LEANINGS]


def leaned_prices(states: States, situation: Situation) -> Floats:
    by_hour = np.column_stack([states[name] for name in LEANINGS]) @ _LEANING_HOURS
    return situation.prices + by_hour.take(situation.timeline.clock_hour, axis=1)


def warmer_c(states: States, situation: Situation) -> Floats:
    """(A, N): how far each day is above the twin's `mean_c`; zero where that is not known."""
    warmer: Floats = situation.temperature_c - states["mean_c"][:, None]
    warmer[warmer != warmer] = 0.0
    return warmer
