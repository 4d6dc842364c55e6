"""What every response model offers, and what it is given."""

from typing import NamedTuple, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from flexcast.models.arrays import Floats, Ints
from flexcast.models.response.timeline import Timeline

States: TypeAlias = NDArray[np.void]
"""One record of a model's `fields` for each asset. Compiled code reads them by name too."""


class Situation(NamedTuple):
    """What A assets are shown over the N periods of a timeline, and what they are used to."""

    timeline: Timeline
    prices: Floats
    """(A, N): per MWh above the usual price, with the grid tariff."""
    temperature_c: Floats
    """(A, N): the mean of each period's day, or NaN."""
    usual_per_mwh: Floats
    """(A, 1)"""
    swing_per_mwh: Floats
    """(A, 1)"""
    size_kw: Floats
    """(A, 1)"""
    routine_kw: Floats
    """(A, `HOURS_OF_ROUTINE`)"""

    def of(self, assets: Ints) -> "Situation":
        return Situation(self.timeline, *(table.take(assets, axis=0) for table in self[1:]))


class ResponseModel(Protocol):
    """One way to turn prices into a change of use. It holds no state of its own."""

    name: str
    """Its states are stored under this name, and `export models` shows it."""
    version: int
    """Raised whenever `fields` or their meaning change, so that no old state is misread."""
    fields: np.dtype[np.void]

    def change_kw(self, states: States, situation: Situation, periods: range) -> Floats:
        """(A, periods): use above the baseline, from the prices published by each period."""

    def describe(self, state: States) -> dict[str, float]:
        """One asset's main parameters, by the names of their columns in `export models`."""


class Fitted(NamedTuple):
    """A model with one asset's state."""

    model: ResponseModel
    state: States


def float_fields(*names: str, **lengths: int) -> np.dtype[np.void]:
    """Fields of one number, and then fields of several."""
    several = [(name, "<f8", (length,)) for name, length in lengths.items()]
    return np.dtype([*((name, "<f8") for name in names), *several])


def new_state(model: ResponseModel, **values: float | Floats) -> States:
    """With zero in the fields that are not given."""
    return with_values(np.zeros(1, model.fields), **values)


def with_values(state: States, **values: float | Floats) -> States:
    changed = state.copy()
    for name, value in values.items():
        changed[name] = value
    return changed


def stack(states: list[States]) -> States:
    """As `np.concatenate`, which would compare the fields of every pair."""
    if len(states) == 1:
        return states[0]
    return np.frombuffer(bytearray().join([state.tobytes() for state in states]), states[0].dtype)
