"""How long a virtual battery holds each request on a delivery day, at each level of risk.

The paper takes the baseline and the nominal state as known, and power as unlimited. A promise
fails on those as often as on the gains, so the cautious levels keep a margin on each.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from flexcast.models.arrays import Floats, Ints
from flexcast.models.envelopes.battery import VirtualBattery, hold_periods
from flexcast.models.envelopes.observations import Observations
from flexcast.models.history import History
from flexcast.models.learning.outlook import Outlook


class Caution(NamedTuple):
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
    shown_kw = _shown_power_kw(seen.used_kw, seen.hour_of_day, float(history.max_kw))
    baselines_kw = _baselines_kw(battery, seen, outlook, hours)
    range_kw = baselines_kw.min(axis=0), baselines_kw.max(axis=0)
    nominal_error = max(seen.nominal.error, LEAST_NOMINAL_ERROR)
    holds = np.empty((len(hour_of_day), len(CAUTIONS), len(change_kw)), dtype=np.int64)
    for level, caution in enumerate(CAUTIONS):
        rooms_kw = _rooms_kw(caution, shown_kw, hour_of_day, range_kw, seen.baseline_kw.error)
        gains, margin = battery.gains_per_kwh(caution.risk), caution.state_margin * nominal_error
        _hold(holds[:, level], seen.nominal.day, margin, gains, hours, change_kw, rooms_kw)
    return holds


@njit(cache=True)
def _hold(
    holds: Ints,
    nominal: Floats,
    margin: float,
    gains_per_kwh: tuple[float, float],
    hours: float,
    change_kw: Floats,
    rooms_kw: Floats,
) -> None:
    """Fill in (T, P), with the nominal state moved by its margin towards the limit in question."""
    for column, kw in enumerate(change_kw):
        way, cautious = 0 if kw > 0 else 1, np.empty(len(nominal))
        for t in range(len(nominal)):
            cautious[t] = min(max(nominal[t] + (margin if kw > 0 else -margin), 0.0), 1.0)
        periods = hold_periods(cautious, gains_per_kwh[way] * kw * hours, abs(kw), rooms_kw[way])
        for t in range(len(nominal)):
            holds[t, column] = periods[t]


@njit(cache=True)
def _rooms_kw(
    caution: Caution,
    shown_kw: tuple[Floats, Floats],
    hour_of_day: Ints,
    baseline_range_kw: tuple[Floats, Floats],
    error_kw: float,
) -> Floats:
    """(2, T): how far use can rise, and how far it can fall. NaN at an hour never measured."""
    (least_kw, most_kw), (lowest_kw, highest_kw) = shown_kw, baseline_range_kw
    rooms_kw, margin_kw = np.empty((2, len(hour_of_day))), caution.power_margin * error_kw
    for t, hour in enumerate(hour_of_day):
        ceiling_kw, floor_kw = most_kw[hour], least_kw[hour]
        for step in range(-CEILING_HOURS, CEILING_HOURS + 1):
            ceiling_kw = np.fmax(ceiling_kw, most_kw[(hour + step) % 24])
        for step in range(-caution.floor_hours, caution.floor_hours + 1):
            floor_kw = np.fmin(floor_kw, least_kw[(hour + step) % 24])
        up_kw, down_kw = ceiling_kw - highest_kw[t], caution.shed_share * (lowest_kw[t] - floor_kw)
        # Vehicles, for one, come and go: at an hour when use never varied, none is promised.
        varied_kw = most_kw[hour] - least_kw[hour]
        rooms_kw[0, t] = np.minimum(up_kw - margin_kw, varied_kw)
        rooms_kw[1, t] = np.minimum(down_kw - margin_kw, varied_kw)
    return rooms_kw


def _baselines_kw(
    battery: VirtualBattery, seen: Observations, outlook: Outlook, hours: float
) -> Floats:
    """(3, T): the learner's baseline, the use that keeps the state steady, and that for f.

    Prices peak at much the same hours each day, so use under a flat price is never well known.
    """
    nominal, steady_kw = seen.nominal.day, seen.baseline_kw.day
    rise_per_hour = nominal - nominal.take(np.arange(len(nominal)) - round(1 / hours))
    following_kw = steady_kw + rise_per_hour / (sum(battery.gains_per_kwh(1.0)) / 2)
    return np.array([outlook.mean_kwh / hours, steady_kw, following_kw])


@njit(cache=True)
def _shown_power_kw(used_kw: Floats, hour_of_day: Ints, max_kw: float) -> tuple[Floats, Floats]:
    """The least and the most use at each hour of the day; NaN where none was measured."""
    least_kw, most_kw = np.full(24, np.nan), np.full(24, np.nan)
    for t, hour in enumerate(hour_of_day):
        if used_kw[t] == used_kw[t]:
            kw = min(max(used_kw[t], -max_kw), max_kw)
            least_kw[hour], most_kw[hour] = np.fmin(least_kw[hour], kw), np.fmax(most_kw[hour], kw)
    return least_kw, most_kw
