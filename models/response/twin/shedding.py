"""The shedding twin: it uses less for as long as the price is high, and never makes up for it.

    change_t = −power · busy_t · (S(price_t) − S(0)) / 2,   S(p) = s((p − threshold) / softness)

busy is the baseline over its mean, and s(z) = z / √(1 + z²). The threshold may have either sign.
"""

from itertools import product

import numpy as np

from flexcast.models.arrays import Floats
from flexcast.models.response.protocol import Situation, States, float_fields, with_values
from flexcast.models.response.twin.design import Knob
from flexcast.models.response.twin.room import ROOM_NUMBERS, ROOM_TABLES, TwinWithRoom, usual_kw
from flexcast.models.response.twin.sample import MeterSample


class SheddingTwin(TwinWithRoom):
    name, version = "shedding", 1
    fields = float_fields("softness_per_mwh", "threshold_per_mwh", *ROOM_NUMBERS, **ROOM_TABLES)
    proportional = True
    handicap = 0.97
    """A store that is never filled mimics shedding, but is wrong about a price that lasts."""

    def change_kw(self, states: States, situation: Situation, periods: range) -> Floats:
        span = slice(periods.start, periods.stop)
        softness = states["softness_per_mwh"][:, None]
        threshold = states["threshold_per_mwh"][:, None]
        above = situation.prices[:, span] - threshold
        shed = above / np.sqrt(above**2 + softness**2) + threshold / np.hypot(threshold, softness)
        size_kw = np.abs(states["routine_kw"][:, :24]).mean(axis=1, keepdims=True) + 1e-9
        busy = np.abs(usual_kw(states, situation)[:, span]) / size_kw
        change_kw: Floats = -states["power_kw"][:, None] * busy * shed / 2
        return change_kw

    def starts(self, sample: MeterSample) -> list[States]:
        """Abrupt and gradual, around cheap and dear prices."""
        guess, swing = self.first_guess(sample), sample.swing_per_mwh
        return [
            with_values(guess, softness_per_mwh=soft * swing, threshold_per_mwh=above * swing)
            for soft, above in product((0.1, 2.0), (-1.5, -0.5, 0.5, 1.0, 1.5, 2.5))
        ]

    def knobs(self, state: States, swing_per_mwh: float) -> list[Knob]:
        return [
            Knob("softness_per_mwh", 0.7, 1e-3 * swing_per_mwh, 20 * swing_per_mwh, by_ratio=True),
            Knob("threshold_per_mwh", 0.15 * swing_per_mwh),
        ]
