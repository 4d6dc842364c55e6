"""What the learner hands to the market: one asset, one delivery day."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from flexcast.models.arrays import Floats
from flexcast.models.history import History
from flexcast.models.learning.evidence import response_kwh
from flexcast.models.packing import pack, peek, unpack
from flexcast.models.response.blend import Response

FORMAT = 1


@dataclass(frozen=True)
class Outlook:
    """The baseline, which is use under a flat price, and how prices would change it."""

    day: date
    p10_kwh: Floats
    p50_kwh: Floats
    p90_kwh: Floats
    mean_kwh: Floats
    response: Response
    typical_signal_per_mwh: Floats
    """By wall-clock slot: what stands in for the next day's prices. NaN is the usual price."""
    range_kwh: Floats
    """The least and the most that a price is expected to make it use in a period."""
    temperature_c: float
    """The day's mean, or NaN."""
    state_of_charge: float
    """The flexibility function's estimate when the outlook was issued."""
    known: bool
    """It has seen enough varied prices to be judged."""
    flexible: bool
    """It is known, and its response foretold days that it had not been fitted to."""
    used_weather: bool

    def response_kwh(self, history: History) -> Floats:
        """The part of each past period's use that the prices caused."""
        return response_kwh(self.response, history) * self.flexible

    def to_bytes(self) -> bytes:
        numbers = [self.day.toordinal(), self.temperature_c, self.state_of_charge]
        head = np.array([*numbers, self.known, self.flexible, self.used_weather], float)
        baseline = np.array([self.p10_kwh, self.p50_kwh, self.p90_kwh, self.mean_kwh])
        rest = [self.response.to_row(), self.typical_signal_per_mwh, self.range_kwh]
        return pack(FORMAT, [head, baseline, *rest])

    @classmethod
    def from_bytes(cls, data: bytes) -> "Outlook":
        head, baseline, response, typical, range_kwh = unpack(FORMAT, data)
        p10, p50, p90, mean = baseline.reshape(4, -1)
        ordinal, temperature_c, state_of_charge, *flags = head.tolist()
        return cls(
            date.fromordinal(int(ordinal)),
            p10,
            p50,
            p90,
            mean,
            Response.from_row(response),
            typical,
            range_kwh,
            temperature_c,
            state_of_charge,
            *map(bool, flags),
        )


def quantiles_from_bytes(data: bytes) -> Floats:
    """p10, p50 and p90 of a stored outlook, (3, periods), without the cost of reading the rest."""
    return peek(FORMAT, data, 1).reshape(4, -1)[:3]
