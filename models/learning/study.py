"""What has been learned of one asset's response, and how that is stored."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from flexcast.models import ridge
from flexcast.models.arrays import Floats
from flexcast.models.learning.evidence import WEATHER_TERMS
from flexcast.models.learning.silence import Silence
from flexcast.models.learning.track_record import TrackRecord
from flexcast.models.packing import Arrays
from flexcast.models.response.blend import FLEXIBILITY, Response
from flexcast.models.response.comparison import FEATURES
from flexcast.models.response.tariff import GridTariff

KNOWN_AFTER_DAYS = 9.5
"""Of novel prices. A choice: a response of a third of the load's noise then just stands out."""
LARGE_KW = 10.0
"""Of mean load. A choice: more than any home's."""
CLEAR_CORRELATION = 0.6
"""Of the held-out load with the best model. Below it, as in most homes, noise would hide what
a further model adds. A choice."""
_NUMBERS = ("until", "varied_days", "recent_swing_per_mwh", "learned_hours", "vouched")


class LastSearch(NamedTuple):
    """How things stood when the heavy fits were last made."""

    period: int = 0
    varied_days: float = 0.0
    responded: bool = False
    tuned_days: float = 0.0
    """What `varied_days` was when the twins were last tuned."""


@dataclass(frozen=True)
class Study:
    """What has been learned of an asset's response, and what is needed to go on learning."""

    response: Response
    until: int
    """The first period that is still to be learned."""
    varied_days: float
    """Days of readings under prices that differed from those of the days before."""
    recent_swing_per_mwh: float
    learned_hours: float
    """Those in the moments, less what has been forgotten."""
    vouched: bool
    """It behaves like a group of assets that respond."""
    group_kw: Floats
    """The comparison model's weights as its group has them, or zeros."""
    weather_kw: Floats
    moments: ridge.Moments
    """Of the comparison model's features, the weather and the load."""
    record: TrackRecord
    silence: Silence
    last_search: LastSearch
    stated_tariff: GridTariff = field(default_factory=GridTariff)
    """By the operator. Without one, the response's tariff is a guess."""

    @classmethod
    def begin(cls, max_kw: float) -> "Study":
        weights_kw = np.zeros(FEATURES), np.zeros(WEATHER_TERMS)
        rest = *weights_kw, ridge.no_moments(FEATURES + WEATHER_TERMS), TrackRecord.empty()
        return cls(
            Response.unknown(max_kw), 0, 0.0, 0.0, 0.0, False, *rest, Silence(), LastSearch()
        )

    def anew(self, max_kw: float) -> "Study":
        """With only what the asset's own readings did not teach: its tariff and its group."""
        blank = Study.begin(max_kw)
        response = replace(blank.response, tariff=self.stated_tariff)
        return replace(
            blank,
            response=response,
            vouched=self.vouched,
            group_kw=self.group_kw,
            stated_tariff=self.stated_tariff,
        )

    def with_stated_tariff(self, tariff: GridTariff) -> "Study":
        return replace(self, stated_tariff=tariff, response=replace(self.response, tariff=tariff))

    @property
    def tested(self) -> bool:
        """It has seen enough varied prices to be judged by itself."""
        return self.varied_days >= KNOWN_AFTER_DAYS

    @property
    def is_large(self) -> bool:
        """It is a site, worth a search of its own and seldom like another, and not a home."""
        return self.until > 0 and self.response.size_kw >= LARGE_KW

    @property
    def is_worth_a_search(self) -> bool:
        """A large load is in any case: a twin may find a switch that the regression blurs."""
        is_clear = self.record.responds and self.record.correlation() >= CLEAR_CORRELATION
        return self.is_large or is_clear

    @property
    def has_contest(self) -> bool:
        """Whether other models are scored beside the comparison model, which takes time."""
        in_use = self.response.twins or self.response.shares[FLEXIBILITY]
        return bool(in_use) or not self.tested or self.is_worth_a_search

    @property
    def known(self) -> bool:
        return self.tested or self.vouched

    @property
    def flexible(self) -> bool:
        return self.known and not self.silence.lasts and bool(self.response.shares.any())

    def to_arrays(self) -> Arrays:
        return {
            "study": np.array([getattr(self, name) for name in _NUMBERS], float),
            "group_kw": self.group_kw,
            "weather_kw": self.weather_kw,
            "comparison_moments": ridge.to_triangle(self.moments),
            "silence": np.array(self.silence, float),
            "last_search": np.array(self.last_search, float),
            "stated_tariff": self.stated_tariff.to_row(),
            **self.record.to_arrays(),
            **self.response.to_arrays(),
        }

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "Study":
        until, varied_days, swing_per_mwh, learned_hours, vouched = arrays["study"].tolist()
        chance, *periods = arrays["silence"].tolist()
        period, searched_days, responded, tuned_days = arrays["last_search"].tolist()
        return cls(
            Response.from_arrays(arrays),
            int(until),
            varied_days,
            swing_per_mwh,
            learned_hours,
            bool(vouched),
            arrays["group_kw"],
            arrays["weather_kw"],
            ridge.from_triangle(arrays["comparison_moments"]),
            TrackRecord.from_arrays(arrays),
            Silence(chance, *map(int, periods)),
            LastSearch(int(period), searched_days, bool(responded), tuned_days),
            GridTariff.from_row(arrays["stated_tariff"]),
        )
