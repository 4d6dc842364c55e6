"""How long a virtual battery holds each request on a delivery day, at each level of risk.

The paper takes the baseline and the nominal state as known, and power as unlimited. A promise
fails on those as often as on the gains, so the cautious levels keep a margin on each.
"""

from dataclasses import dataclass

import numpy as np

from flexcast.models.arrays import Floats, Ints
from flexcast.models.envelopes.battery import VirtualBattery, hold_periods
from flexcast.models.envelopes.observations import Observations
from flexcast.models.history import History
from flexcast.models.learning.outlook import Outlook


@dataclass(frozen=True)
class Caution:
    risk: float
    """α: the share of the worst gains whose mean is planned for."""
    power_margin: float
    """The power kept in hand, in RMS errors of the baseline."""
    state_margin: float
    """The charge kept in hand, in RMS errors of the nominal state."""
    shed_share: float
    """Of the use above the least that was seen, the share that may be promised away."""
    floor_hours: int
    """How far round the clock the least use that was seen is taken to be possible."""


CAUTIONS = (
    Caution(0.01, 2.0, 2.5, 0.4, 1),
    Caution(0.5, 1.0, 0.7, 0.8, 1),
    Caution(1.0, 0.0, 0.0, 1.0, 2),
)
"""The margins were set on five simulated buildings. See docs/envelopes.md."""
RISKS = tuple(caution.risk for caution in CAUTIONS)
LEAST_NOMINAL_ERROR = 0.12
"""A good fit flatters f: controllers also prepare for weather, which it does not see coming."""
CEILING_HOURS = 4
"""How far round the clock the most use applies. The equipment sets it, more than the hour."""


def day_holds(
    battery: VirtualBattery,
    seen: Observations,
    history: History,
    outlook: Outlook,
    change_kw: Floats,
) -> Ints:
    """(T, risks, P): the periods for which each change holds from each period of the day."""
    calendar, hours = history.calendar, history.calendar.period_hours
    hour_of_day = calendar.local(calendar.periods_of(outlook.day)).slot // round(1 / hours)
    shown_kw = _shown_power_kw(seen, history.max_kw)
    baselines_kw = _baselines_kw(battery, seen, outlook, hours)
    nominal_error = max(seen.nominal.error, LEAST_NOMINAL_ERROR)
    holds = np.empty((len(hour_of_day), len(CAUTIONS), len(change_kw)), dtype=np.int64)
    for level, caution in enumerate(CAUTIONS):
        rooms_kw = _rooms_kw(caution, shown_kw, hour_of_day, baselines_kw, seen.baseline_kw.error)
        gains = battery.gains_per_kwh(caution.risk)
        for sign, gain, room_kw in zip((1, -1), gains, rooms_kw, strict=True):
            nominal = (seen.nominal.day + sign * caution.state_margin * nominal_error).clip(0, 1)
            for column in np.flatnonzero(sign * change_kw > 0):
                kw = change_kw[column]
                holds[:, level, column] = hold_periods(nominal, gain * kw * hours, abs(kw), room_kw)
    return holds


def _rooms_kw(
    caution: Caution,
    shown_kw: tuple[Floats, Floats],
    hour_of_day: Ints,
    baselines_kw: Floats,
    error_kw: float,
) -> Floats:
    """(2, T): how far use can rise, and how far it can fall."""
    least_kw, most_kw = shown_kw
    ceiling_kw = _around(most_kw, CEILING_HOURS, np.fmax)[hour_of_day]
    floor_kw = _around(least_kw, caution.floor_hours, np.fmin)[hour_of_day]
    up_kw, down_kw = ceiling_kw - baselines_kw.max(axis=0), baselines_kw.min(axis=0) - floor_kw
    rooms_kw = np.array([up_kw, caution.shed_share * down_kw]) - caution.power_margin * error_kw
    # Vehicles, for one, come and go: at an hour when use never varied, none is promised.
    return np.minimum(rooms_kw, (most_kw - least_kw)[hour_of_day])


def _baselines_kw(
    battery: VirtualBattery, seen: Observations, outlook: Outlook, hours: float
) -> Floats:
    """(3, T): the learner's baseline, the use that keeps the state steady, and that for f.

    Prices peak at much the same hours each day, so use under a flat price is never well known.
    """
    nominal, steady_kw = seen.nominal.day, seen.baseline_kw.day
    rise_per_hour = nominal - np.roll(nominal, round(1 / hours))
    following_kw = steady_kw + rise_per_hour / np.mean(battery.gains_per_kwh(1.0))
    return np.array([outlook.mean_kwh / hours, steady_kw, following_kw])


def _shown_power_kw(seen: Observations, max_kw: float) -> tuple[Floats, Floats]:
    """The least and the most use at each hour of the day; NaN where none was measured."""
    least_kw, most_kw = np.full((2, 24), np.nan)
    used_kw = seen.used_kw.clip(-max_kw, max_kw)
    with np.errstate(invalid="ignore"):
        np.fmin.at(least_kw, seen.hour_of_day, used_kw)
        np.fmax.at(most_kw, seen.hour_of_day, used_kw)
    return least_kw, most_kw


def _around(by_hour: Floats, hours: int, extreme: np.ufunc) -> Floats:
    return extreme.reduce(
        by_hour.take(np.arange(-hours, hours + 1)[:, None] + np.arange(24), mode="wrap")
    )
