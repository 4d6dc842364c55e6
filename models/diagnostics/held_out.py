"""How the model in use has done: its forecasts as they were issued, against the meter."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from flexcast.models.arrays import Floats
from flexcast.models.fleet.answers import FleetResponse
from flexcast.models.history import History
from flexcast.models.identification.excitation import informative
from flexcast.models.learning.outlook import Outlook

_MIN_DAYS = 3
"""A choice: with fewer, one odd day would be the score."""


@dataclass(frozen=True)
class HeldOutScore:
    days: float
    rmse_kwh: float
    """Of the baseline with the predicted answer to the prices sent."""
    baseline_rmse_kwh: float
    bias_kwh: float
    """The mean of use less prediction."""


def scored_from(history: History) -> date:
    """Halfway through the readings under a varying price. Before, the model may have been new."""
    telling = history.first + np.flatnonzero(informative(history))
    return history.calendar.day_of(int(telling[len(telling) // 2]) if len(telling) else history.now)


def record_of(history: History, outlooks: Sequence[Outlook]) -> HeldOutScore | None:
    """Over the days when the price varied; None if their readings come to less than three days."""
    history = history.with_kwh(np.where(informative(history), history.kwh, np.nan))
    errors = np.hstack([np.empty((2, 0)), *(_errors(history, outlook) for outlook in outlooks)])
    errors = errors[:, ~np.isnan(errors[0])]
    days = errors.shape[1] / history.calendar.periods_per_day
    if days < _MIN_DAYS:
        return None
    rmse_kwh, baseline_rmse_kwh = np.sqrt(np.mean(errors**2, axis=1)).tolist()
    return HeldOutScore(days, rmse_kwh, baseline_rmse_kwh, float(errors[0].mean()))


def _errors(history: History, outlook: Outlook) -> Floats:
    calendar = history.calendar
    day = calendar.periods_of(outlook.day)
    before = range(day.start - 2 * calendar.periods_per_day, day.start)
    sent = _cut(history.signal, history.first, before)[None]
    response = FleetResponse(calendar, [outlook], np.array([history.max_kw]), sent)
    predicted_kwh = response.predict(_cut(history.signal, history.first, day))[0]
    return _cut(history.kwh, history.first, day) - np.array([predicted_kwh, outlook.mean_kwh])


def _cut(series: Floats, first: int, periods: range) -> Floats:
    """The series over these periods, with NaN beyond its ends."""
    places = np.arange(periods.start - first, periods.stop - first)
    inside = (places >= 0) & (places < len(series))
    values = np.full(len(places), np.nan)
    values[inside] = series[places[inside]]
    return values
