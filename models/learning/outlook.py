"""What the learner hands to the market: one asset, one delivery day."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from flexcast.models.arrays import Floats
from flexcast.models.learning.packing import pack, unpack
from flexcast.models.response.comparison import Comparison

FORMAT = 1


@dataclass(frozen=True)
class Outlook:
    """The baseline, which is use under a flat price, and how prices would change it."""

    day: date
    p10_kwh: Floats
    p50_kwh: Floats
    p90_kwh: Floats
    mean_kwh: Floats
    response: Comparison
    known: bool
    flexible: bool
    used_weather: bool

    def to_bytes(self) -> bytes:
        r = self.response
        flags = [self.known, self.flexible, self.used_weather]
        head = np.array([self.day.toordinal(), r.usual_price_per_mwh, r.swing_per_mwh, *flags])
        return pack(
            FORMAT, [head, self.p10_kwh, self.p50_kwh, self.p90_kwh, self.mean_kwh, r.weights]
        )

    @classmethod
    def from_bytes(cls, data: bytes) -> "Outlook":
        head, p10, p50, p90, mean, weights = unpack(FORMAT, data)
        response = Comparison(head[1], head[2], weights)
        flags = map(bool, head[3:])
        return cls(date.fromordinal(int(head[0])), p10, p50, p90, mean, response, *flags)
