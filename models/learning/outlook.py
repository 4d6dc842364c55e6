"""What the learner hands to the market: one asset, one delivery day."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from flexcast.models.arrays import Floats
from flexcast.models.baseline.forecast import Basis
from flexcast.models.history import History
from flexcast.models.learning import first_format
from flexcast.models.learning.evidence import response_kwh
from flexcast.models.packing import pack_named, unpack_named
from flexcast.models.response.blend import Response
from flexcast.models.weather import VARIABLES

FORMAT = 2


@dataclass(frozen=True, slots=True)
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
    """It has seen enough varied prices to be judged, or behaves like assets that have."""
    flexible: bool
    """It is known, it still answers, and its response or its group's foretold held-out days."""
    used_weather: bool
    weather_slopes: Mapping[str, Floats] = field(default_factory=dict)
    """For each variable that was used: the kWh that one more unit of it adds to each mean."""
    basis: Basis | None = None
    """Only on one that has just been issued: it is stored apart, as its workings."""

    def response_kwh(self, history: History) -> Floats:
        """The part of each past period's use that the prices caused."""
        return response_kwh(self.response, history) * self.flexible

    def to_bytes(self) -> bytes:
        numbers = [self.day.toordinal(), self.temperature_c, self.state_of_charge]
        head = np.array([*numbers, self.known, self.flexible, self.used_weather], float)
        baseline = np.array([self.p10_kwh, self.p50_kwh, self.p90_kwh, self.mean_kwh])
        arrays = {
            "head": head,
            "baseline_kwh": baseline,
            "typical_signal_per_mwh": self.typical_signal_per_mwh,
            "range_kwh": self.range_kwh,
        }
        for name, slope in self.weather_slopes.items():
            arrays[f"per_{name}"] = slope
        return pack_named(FORMAT, arrays | self.response.to_arrays())

    @classmethod
    def from_bytes(cls, data: bytes) -> "Outlook":
        is_first = data[0] == first_format.FORMAT
        arrays = first_format.outlook_arrays(data) if is_first else unpack_named(FORMAT, data)
        p10, p50, p90, mean = arrays["baseline_kwh"].reshape(4, -1)
        ordinal, temperature_c, state_of_charge, *flags = arrays["head"].tolist()
        known, flexible, used_weather = map(bool, flags)
        return cls(
            date.fromordinal(int(ordinal)),
            p10,
            p50,
            p90,
            mean,
            Response.from_arrays(arrays),
            arrays["typical_signal_per_mwh"],
            arrays["range_kwh"],
            temperature_c,
            state_of_charge,
            known,
            flexible,
            used_weather,
            {name: arrays[f"per_{name}"] for name in VARIABLES if f"per_{name}" in arrays},
        )
