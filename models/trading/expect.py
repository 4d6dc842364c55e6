"""At any time: what the fleet is now expected to use on a day."""

from collections.abc import Mapping
from datetime import date

import numpy as np

from flexcast.models.arrays import Floats
from flexcast.models.calendar import ONE_DAY, MarketCalendar
from flexcast.models.control.policy import SignalPolicy
from flexcast.models.control.spot_signals import SpotSignals
from flexcast.models.fleet.answers import Predictor, expected_kwh
from flexcast.models.fleet.day import Fleet
from flexcast.models.fleet.progress import DayInProgress
from flexcast.models.fleet.tally import Tally
from flexcast.models.weather import IRRADIANCE

LATE_DAYS = 3
"""How long a past day waits for late meters. A choice: most come a day or two late."""


def days_to_tally(
    kept: Mapping[date, Tally], calendar: MarketCalendar, day: date, period: int
) -> list[date]:
    """Those that must be tallied afresh, during `period`, before `day` can be renewed.

    A day that had not ended by then is among them even if it is kept, so a replay sees no later
    readings. The tally of a day that has ended is worth keeping.
    """
    today = calendar.day_of(period)
    recent = (min(today, day) - n * ONE_DAY for n in range(LATE_DAYS + 1))
    stale = {d for d in recent if d >= today or d not in kept or not kept[d].complete}
    return sorted({*stale, day, *(d for d in kept if today <= d <= day)})


def tally_day(day: DayInProgress, policy: SignalPolicy, predict: Predictor = expected_kwh) -> Tally:
    """Where no signal has been sent, an asset is expected to be shown the spot price."""
    fleet, shown = day.fleet, day.sent_per_mwh
    if np.isnan(shown).any() and np.isfinite(day.spot_per_mwh).all():
        shown = np.where(np.isnan(shown), SpotSignals(fleet, policy).at(day.spot_per_mwh), shown)
    for_weather_kwh = _for_weather_kwh(day)
    each_kwh = predict(fleet, shown, day.visible_following) + for_weather_kwh
    miss_kwh = day.closed_kwh - each_kwh
    due_kw = fleet.max_kw @ np.isfinite(each_kwh)
    by_sun_kwh = _slopes_kwh(fleet, IRRADIANCE).sum(axis=0)
    return Tally(
        baseline_kwh=(fleet.baseline_kwh + for_weather_kwh).sum(axis=0),
        expected_kwh=np.nansum(each_kwh, axis=0),
        miss_kwh=np.nansum(miss_kwh, axis=0),
        reported_share=fleet.max_kw @ np.isfinite(miss_kwh) / np.where(due_kw > 0, due_kw, 1.0),
        spot_per_mwh=day.spot_per_mwh,
        panels_kwh=np.maximum(np.nan_to_num(-day.irradiance_w_per_m2 * by_sun_kwh), 0.0),
    )


def _for_weather_kwh(day: DayInProgress) -> Floats | float:
    """(A, T): how far the news of the weather moves each baseline."""
    news = day.weather_news.items()
    return sum((_slopes_kwh(day.fleet, variable) * change for variable, change in news), 0.0)


def _slopes_kwh(fleet: Fleet, variable: str) -> Floats:
    """(A, T): what one more unit of it adds."""
    none = np.zeros(len(fleet.periods))
    slopes = [o.weather_slopes.get(variable, none) if o else none for o in fleet.outlooks]
    return np.reshape(slopes, fleet.active.shape) * fleet.active
