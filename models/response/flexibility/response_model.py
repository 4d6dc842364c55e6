"""The flexibility function as one of an asset's response models."""

import numpy as np

from flexcast.models.arrays import Floats
from flexcast.models.response.flexibility.function import (
    ALPHA,
    BETA,
    ROW_LENGTH,
    SCALARS,
    FlexibilityFunction,
)
from flexcast.models.response.flexibility.prediction import FlexibleAssets
from flexcast.models.response.protocol import Situation, States, float_fields


class FlexibilityModel:
    name, version = "flexibility", 1
    fields = float_fields(*SCALARS, alpha=BETA - ALPHA, beta=ROW_LENGTH - BETA)

    def state_of(self, row: Floats) -> States:
        """From `FlexibilityFunction.to_row`."""
        return row.copy().view(self.fields)

    def change_kw(self, states: States, situation: Situation, periods: range) -> Floats:
        timeline, hours = situation.timeline, 1 / situation.timeline.per_hour
        stores = FlexibleAssets(
            states.view(np.float64).reshape(len(states), ROW_LENGTH),
            np.full(len(states), np.nan),
            np.zeros(len(states)),
            situation.routine_kw[:, timeline.hour[: periods.stop]] * hours,
            timeline.until[: periods.stop],
            hours,
        )
        return stores.respond(situation.prices).change_kwh[:, periods.start :] / hours

    def describe(self, state: States) -> dict[str, float]:
        return FlexibilityFunction.from_row(state.view(np.float64)).describe()
