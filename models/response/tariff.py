"""A time-of-use grid tariff, which a controller adds to the price that it is sent."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from flexcast.models.arrays import Floats
from flexcast.models.response.timeline import QUARTERS_A_DAY, Timeline


class TariffBand(NamedTuple):
    """On the site's clock. Hours and months that end before they begin wrap round."""

    per_mwh: float
    from_hour: float = 0.0
    to_hour: float = 24.0
    first_month: int = 1
    last_month: int = 12
    working_days: bool = True
    days_off: bool = True


def checked_band(values: Mapping[str, float | bool]) -> TariffBand:
    """A band as an operator wrote it. Raises ValueError if it could be misread."""
    for name, value in values.items():
        if name not in _ALLOWED:
            raise ValueError(f"a band has no {name}; it has {', '.join(_ALLOWED)}")
        wanted, allows = _ALLOWED[name]
        if isinstance(value, bool) != (_ALLOWED[name] is _SWITCH) or not allows(value):
            raise ValueError(f"{name} must be {wanted}, not {value}")
    if "per_mwh" not in values:
        raise ValueError("each band needs a per_mwh")
    whole = TariffBand._field_defaults | dict(values)
    return GridTariff.from_row(np.array([whole[name] for name in TariffBand._fields], float)).bands[
        0
    ]


_HOUR = "from 0 to 24, in quarters such as 6.25", lambda hour: 4 * hour in range(97)
_MONTH = "from 1 to 12", lambda month: month in range(1, 13)
_SWITCH = "true or false", lambda _: True
_ALLOWED: dict[str, tuple[str, Callable[[float], bool]]] = {
    "per_mwh": ("a number", math.isfinite),
    "from_hour": _HOUR,
    "to_hour": _HOUR,
    "first_month": _MONTH,
    "last_month": _MONTH,
    "working_days": _SWITCH,
    "days_off": _SWITCH,
}


@dataclass(frozen=True)
class GridTariff:
    """Where bands overlap, the later one holds. Outside all of them the tariff is zero."""

    bands: tuple[TariffBand, ...] = ()

    @classmethod
    def by_hour(cls, seasons: Iterable[tuple[int, int, Sequence[float]]]) -> "GridTariff":
        """From each season's first month, last month and 24 hourly rates."""
        return cls(
            tuple(
                TariffBand(rate, hour, 24.0, first, last)
                for first, last, rates in seasons
                for hour, rate in enumerate(rates)
                if hour == 0 or rate != rates[hour - 1]
            )
        )

    def above_mean_per_mwh(self, timeline: Timeline) -> Floats:
        """The rate at each period's start, less the mean of the year."""
        return _rates_above_mean(self).take(timeline.tariff_cell)

    def to_row(self) -> Floats:
        return np.array(self.bands, float).ravel()

    @classmethod
    def from_row(cls, row: Floats) -> "GridTariff":
        return _read(row.tobytes())


@lru_cache(maxsize=256)
def _read(data: bytes) -> GridTariff:
    rows = np.frombuffer(data).reshape(-1, len(TariffBand._fields)).tolist()
    return GridTariff(
        tuple(
            TariffBand(rate, begins, ends, int(first), int(last), bool(working), bool(off))
            for rate, begins, ends, first, last, working, off in rows
        )
    )


@lru_cache(maxsize=256)
def _rates_above_mean(tariff: GridTariff) -> Floats:
    """By month, kind of day and quarter of an hour."""
    rates = np.zeros((12, 2, QUARTERS_A_DAY))
    month, hour = np.arange(1, 13), np.arange(QUARTERS_A_DAY) / 4
    for band in tariff.bands:
        months = (month - band.first_month) % 12 <= (band.last_month - band.first_month) % 12
        hours = (hour - band.from_hour) % 24 < ((band.to_hour - band.from_hour) % 24 or 24)
        rates[np.ix_(months, np.array([band.working_days, band.days_off]), hours)] = band.per_mwh
    return rates - rates.mean()
