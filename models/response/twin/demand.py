"""How the work that plant has to do varies with the hour, the kind of day and the weather."""

import numpy as np

from flexcast.models.arrays import Floats
from flexcast.models.response.protocol import Situation, States
from flexcast.models.response.twin.design import Knob, warmer_c

_WAVES = ("daily_sine", "daily_cosine", "half_daily_sine", "half_daily_cosine")
DEMAND = (*_WAVES, "on_days_off", "per_c", "mean_c")
"""All but the last are shares of the twin's power."""
DEMAND_KNOBS = [
    *(Knob(name, 0.08, -1.0, 1.0, is_nicety=True) for name in (*_WAVES, "on_days_off")),
    Knob("per_c", 0.01, -0.1, 0.1, is_nicety=True),
]


def extra_demand(states: States, situation: Situation) -> Floats:
    """(A, N): above the mean, as a share of the twin's power."""
    timeline = situation.timeline
    weights = np.column_stack([states[name] for name in (*_WAVES, "on_days_off")])
    by_clock = weights @ np.vstack([timeline.waves[1:], timeline.day_off])
    return by_clock + states["per_c"][:, None] * warmer_c(states, situation)
