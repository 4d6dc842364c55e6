"""How long a virtual battery holds each request on a delivery day, at each level of risk.

The paper takes the baseline and the nominal state as known, and power as unlimited. A promise
fails on those as often as on the gains, so the cautious levels keep a margin on each.
"""

from dataclasses import dataclass

import numpy as np

from flexcast.models.arrays import Floats, Ints
from flexcast.models.envelopes.battery import VirtualBattery, hold_periods
from flexcast.models.envelopes.observations import Observations
from flexcast.models.learning.history import History
from flexcast.models.learning.outlook import Outlook


@dataclass(frozen=True)
class Caution:
    risk: float
    """α: the share of the worst gains whose mean is planned for."""
    power_margin: float
    """The power kept in hand, in RMS errors of the baseline."""
    state_margin: float
    """The charge kept in hand, in RMS errors of the nominal state."""
    floor_hours: int
    """How far round the clock the least use that was seen is taken to be possible."""


CAUTIONS = (Caution(0.01, 3.0, 2.0, 0), Caution(0.5, 1.0, 0.7, 1), Caution(1.0, 0.0, 0.0, 2))
RISKS = tuple(caution.risk for caution in CAUTIONS)
CEILING_HOURS = 4
"""The same for the most use, which the equipment sets and the time of day hardly does."""


def day_holds(
    battery: VirtualBattery,
    seen: Observations,
    history: History,
    outlook: Outlook,
    change_kw: Floats,
) -> Ints:
    """(T, risks, P): the periods for which each change holds from each period of the day."""
    calendar, hours = history.calendar, history.calendar.period_hours
    slot = calendar.local(calendar.periods_of(outlook.day)).slot
    hour_of_day = slot * calendar.period_minutes // 60
    least_kw, most_kw = _shown_power_kw(seen, history.max_kw)
    # Vehicles, for one, come and go: at an hour when use never varied, none is promised.
    varied_kw = np.nan_to_num(most_kw - least_kw)[hour_of_day]
    baselines_kw = _baselines_kw(battery, seen, outlook, hours)
    up_kw = _around(most_kw, CEILING_HOURS, np.fmax)[hour_of_day] - baselines_kw.max(axis=0)
    holds = np.empty((len(slot), len(CAUTIONS), len(change_kw)), dtype=np.int64)
    for level, caution in enumerate(CAUTIONS):
        down_kw = (
            baselines_kw.min(axis=0) - _around(least_kw, caution.floor_hours, np.fmin)[hour_of_day]
        )
        charge, discharge = battery.gains_per_kwh(caution.risk)
        for sign, gain, room_kw in ((1, charge, up_kw), (-1, discharge, down_kw)):
            room_kw = np.minimum(room_kw - caution.power_margin * seen.baseline_kw.error, varied_kw)
            nominal = (seen.nominal.day + sign * caution.state_margin * seen.nominal.error).clip(
                0, 1
            )
            for column in np.flatnonzero(sign * change_kw > 0):
                kw = change_kw[column]
                holds[:, level, column] = hold_periods(nominal, gain * kw * hours, abs(kw), room_kw)
    return holds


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
