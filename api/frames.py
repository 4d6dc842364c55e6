"""Checks pandas input, and moves it to and from the market's periods."""

from datetime import date, datetime

import numpy as np
import pandas as pd

from flexcast.infra.records import EARLIEST_TIME, LATEST_TIME, MAX_MAGNITUDE
from flexcast.infra.settings.toml import check_calendar
from flexcast.models.arrays import Ints
from flexcast.models.calendar import MarketCalendar
from flexcast.models.errors import InvalidInputError, MissingDataError
from flexcast.models.period_series import PeriodSeries
from flexcast.models.weather import TEMPERATURE, VARIABLES, Weather


def calendar_for(index: pd.Index, name: str, timezone: str, country: str) -> MarketCalendar:
    """The calendar whose period is the index's shortest step."""
    seconds = _seconds(index, name)
    if len(seconds) < 2:
        raise MissingDataError(f"{name} needs at least two rows, and has {len(seconds)}")
    minutes = float(np.diff(np.sort(seconds)).min()) / 60
    if minutes not in (15, 30, 60):
        raise InvalidInputError(
            f"{name} has rows {minutes:g} minutes apart: resample it to 15, 30 or 60 minutes"
        )
    calendar = MarketCalendar(timezone, int(minutes), country.upper())
    check_calendar(calendar)
    return calendar


def to_periods(values: "pd.Series[float]", name: str, calendar: MarketCalendar) -> PeriodSeries:
    """Values by the period that they start, with NaN where there is no row."""
    if not isinstance(values, pd.Series):
        raise InvalidInputError(f"{name} must be a pandas Series, not {type(values).__name__}")
    periods, late_seconds = np.divmod(_seconds(values.index, name), calendar.period_seconds)
    if late_seconds.any():
        raise InvalidInputError(
            f"{name} has a row at {values.index[int(late_seconds.argmax())]}, which is not the"
            f" start of a {calendar.period_minutes}-minute period"
        )
    try:
        numbers = values.to_numpy(float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise InvalidInputError(f"{name} must hold numbers: {error}") from None
    if (np.abs(numbers) > MAX_MAGNITUDE).any():
        raise InvalidInputError(f"{name} has a value beyond ±{MAX_MAGNITUDE:g}")
    if not len(periods):
        return PeriodSeries()
    whole = np.full(np.ptp(periods) + 1, np.nan)
    whole[periods - periods.min()] = numbers
    return PeriodSeries(int(periods.min()), whole)


def weather_of(values: "pd.Series[float] | None", calendar: MarketCalendar) -> Weather:
    if values is None:
        return Weather()
    given = to_periods(values, "temperature_c", calendar)
    coldest, hottest = VARIABLES[TEMPERATURE]
    if ((given.values < coldest) | (given.values > hottest)).any():
        raise InvalidInputError(f"temperature_c must be from {coldest:g} to {hottest:g} °C")
    return Weather.of_periods(calendar, given.first, temperature_c=given.values)


def index_of(periods: range, calendar: MarketCalendar) -> pd.DatetimeIndex:
    """The periods' starts, in the calendar's time zone."""
    starts = pd.to_datetime(np.array(periods) * calendar.period_seconds, unit="s", utc=True)
    return starts.tz_convert(calendar.timezone).rename("start")


def day_from(value: date | str, name: str) -> date:
    if isinstance(value, date):
        return value.date() if isinstance(value, datetime) else value
    try:
        return date.fromisoformat(value)
    except (TypeError, ValueError):
        raise InvalidInputError(f"{name} must be a date, as in 2024-03-04, not {value!r}") from None


def _seconds(index: pd.Index, name: str) -> Ints:
    if not isinstance(index, pd.DatetimeIndex) or index.hasnans:
        raise InvalidInputError(f"{name} must be indexed by the start time of each period")
    if index.tz is None:
        raise InvalidInputError(f"{name} has times without a zone: use tz_localize on it first")
    if index.has_duplicates:
        raise InvalidInputError(f"{name} has two rows for {index[index.duplicated()][0]}")
    seconds = index.as_unit("s").astype("int64").to_numpy()
    if ((seconds < EARLIEST_TIME) | (seconds >= LATEST_TIME)).any():
        raise InvalidInputError(f"{name} has a time outside the years 2000 to 2099")
    return seconds
