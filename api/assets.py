"""Fit one asset from a frame, and ask what it would use."""

import math
from datetime import date, timedelta
from numbers import Real

import numpy as np
import pandas as pd

from flexcast.api.frames import calendar_for, day_from, index_of, to_periods, weather_of
from flexcast.models.arrays import Floats
from flexcast.models.errors import InvalidInputError, MissingDataError
from flexcast.models.fleet.answers import FleetResponse
from flexcast.models.history import RELEARN_DAYS, History
from flexcast.models.learning.learner import describe, issue, refit, relearn
from flexcast.models.learning.outlook import Outlook
from flexcast.models.metering.quality import OVER_MAX_FACTOR
from flexcast.models.period_series import PeriodSeries

COLUMNS = ("kwh", "price_per_mwh", "temperature_c")
LONGEST_LEAD_DAYS = 30
"""A choice: the baseline rests on the last weeks, and says little of a later month."""


class FittedAsset:
    """What the production learner makes of one asset's record. Get one from `fit_asset`."""

    def __init__(self, history: History, signal: PeriodSeries) -> None:
        self._history, self._signal = history, signal
        self._model = refit(relearn(history), history)

    @property
    def parameters(self) -> dict[str, float | str | bool]:
        """The chosen `model`, whether the asset is `known` and `flexible`, and the parameters."""
        return describe(self._model)

    def baseline(self, day: date | str) -> pd.DataFrame:
        """Use under a flat price: `p10_kwh`, `p50_kwh`, `p90_kwh` and `mean_kwh` of a local day."""
        outlook, calendar = self._outlook(day_from(day, "day")), self._history.calendar
        names = ("p10_kwh", "p50_kwh", "p90_kwh", "mean_kwh")
        index = index_of(calendar.periods_of(outlook.day), calendar)
        return pd.DataFrame({name: getattr(outlook, name) for name in names}, index)

    def predict(self, price_per_mwh: "pd.Series[float]") -> "pd.Series[float]":
        """The kWh of every period of each local day that the prices touch.

        A period that is left out, or NaN, has the price in the fitted frame, else the usual one.
        """
        calendar = self._history.calendar
        asked = to_periods(price_per_mwh, "price_per_mwh", calendar)
        if not len(asked.values):
            raise MissingDataError("price_per_mwh is empty")
        days = sorted(set(pd.DatetimeIndex(price_per_mwh.index).tz_convert(calendar.timezone).date))
        return pd.concat([self._predict_day(day, asked) for day in days])

    def _predict_day(self, day: date, asked: PeriodSeries) -> "pd.Series[float]":
        calendar, outlook = self._history.calendar, self._outlook(day)
        periods = calendar.periods_of(day)

        def prices(span: range) -> Floats:
            given = asked.over(span)
            return np.where(np.isnan(given), self._signal.over(span), given)[None]

        sent = prices(range(periods.start - 2 * calendar.periods_per_day, periods.start))
        following = prices(calendar.periods_of(day + timedelta(1)))
        max_kw = np.array([self._history.max_kw])
        kwh = FleetResponse(calendar, [outlook], max_kw, sent, following).predict(prices(periods))
        return pd.Series(kwh[0], index_of(periods, calendar), name="kwh")

    def _outlook(self, day: date) -> Outlook:
        history, calendar = self._history, self._history.calendar
        last_day = calendar.day_of(history.now - 1)
        if not last_day < day <= last_day + timedelta(LONGEST_LEAD_DAYS):
            raise InvalidInputError(
                f"{day} is not among the {LONGEST_LEAD_DAYS} days after the last reading, which is"
                f" on {last_day}: to test on past days, fit on the rows before them"
            )
        outlook = issue(self._model, history.as_of(history.now), day)
        if outlook is None:
            raise MissingDataError(f"the forecast for {day} needs a reading from before its issue")
        return outlook


def fit_asset(
    frame: pd.DataFrame,
    *,
    max_kw: float,
    timezone: str = "Europe/Copenhagen",
    country: str = "DK",
) -> FittedAsset:
    """Learn an asset's baseline and response from the last year of a frame.

    The index has each period's start, with a zone, in steps of 15, 30 or 60 minutes. `kwh` is
    required, with NaN for gaps. `price_per_mwh`, what the asset was shown, and `temperature_c` are
    optional, and may run on past the last reading. Other columns are ignored.
    """
    if not isinstance(frame, pd.DataFrame) or "kwh" not in frame:
        raise InvalidInputError("frame must be a pandas DataFrame with a kwh column")
    if not isinstance(max_kw, Real) or not 0 < float(max_kw) < math.inf:
        raise InvalidInputError(f"max_kw must be a number above 0, not {max_kw!r}")
    calendar = calendar_for(frame.index, "frame", timezone, country)
    columns = {name: frame.get(name, pd.Series(np.nan, frame.index)) for name in COLUMNS}
    kwh, signal = (to_periods(columns[name], name, calendar) for name in COLUMNS[:2])
    weather = weather_of(columns["temperature_c"], calendar)
    past = _measured_span(kwh, max_kw * calendar.period_hours, calendar.periods_per_day)
    history = History(
        calendar,
        float(max_kw),
        past.start,
        kwh.over(past),
        signal.over(range(past.start, calendar.published_until(past.stop))),
        weather,
    )
    return FittedAsset(history, signal)


def _measured_span(kwh: PeriodSeries, limit_kwh: float, periods_per_day: int) -> range:
    measured = kwh.first + np.flatnonzero(np.isfinite(kwh.values))
    if not len(measured):
        raise MissingDataError("kwh has no readings")
    largest_kwh = float(np.nanmax(np.abs(kwh.values)))
    if largest_kwh > OVER_MAX_FACTOR * limit_kwh:
        raise InvalidInputError(
            f"kwh reaches {largest_kwh:g}, but max_kw allows {limit_kwh:g} in a period: check the"
            " unit, and set false readings to NaN"
        )
    stop = int(measured[-1]) + 1
    return range(max(int(measured[0]), stop - RELEARN_DAYS * periods_per_day), stop)
