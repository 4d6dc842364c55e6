"""Real Danish prices, and the weather that goes with them."""

from dataclasses import replace
from datetime import date
from functools import cache

import numpy as np
import pandas as pd

from benchmarks.shared import SHARED
from flexcast.infra.backtest_files import read_prices, read_weather
from flexcast.infra.records import Kind
from flexcast.models.arrays import Floats
from flexcast.models.backtest.setup import Backtest
from flexcast.models.calendar import MarketCalendar
from flexcast.models.period_series import PeriodSeries
from flexcast.models.simulation import synthetic
from flexcast.models.weather import Weather

DENMARK = SHARED / "data" / "denmark"
DAYS = 42
HOURLY = MarketCalendar("Europe/Copenhagen", 60, "DK")
QUARTERS = replace(HOURLY, period_minutes=15)
FIRST_QUARTER_HOUR_DAY = date(2025, 10, 1)
YEAR = range(HOURLY.periods_of(date(2024, 1, 1)).start, HOURLY.periods_of(date(2025, 1, 1)).stop)
CLEAR_NOON_W_PER_M2 = 850.0
"""On level ground in a Danish June."""


def market_from(start: date, with_sunshine: bool) -> Backtest:
    """DK1 hourly, or from October 2025 DK2 by the quarter. After 2024 the weather is made up."""
    if start.year == 2024:
        spot, imbalance = _prices("dk1-prices"), _prices("dk1-imbalance")
        weather = _weather_of_2024(with_sunshine)
        return Backtest(HOURLY, spot, start, DAYS, imbalance_per_mwh=imbalance, weather=weather)
    if start < FIRST_QUARTER_HOUR_DAY:
        spot, imbalance = _prices("dk1-prices"), _prices("dk1-imbalance-15min")
        weather = _made_up_weather(HOURLY, spot.periods)
        return Backtest(HOURLY, spot, start, DAYS, imbalance_per_mwh=imbalance, weather=weather)
    spot = _prices("dk2-prices-15min", QUARTERS)
    return Backtest(QUARTERS, spot, start, DAYS, weather=_made_up_weather(QUARTERS, spot.periods))


@cache
def share_of_peak(name: str, column: str) -> Floats:
    """A solar series for each hour of `YEAR`, with gaps filled from the day before."""
    rows = pd.read_csv(DENMARK / f"{name}.csv.gz", usecols=["start", column], parse_dates=["start"])
    hours = (rows["start"] - pd.Timestamp(0, tz="UTC")) // pd.Timedelta(hours=1)
    series = rows[column].groupby(hours).last().reindex(YEAR)
    values = series.groupby(series.index % 24).ffill().fillna(0.0).to_numpy()
    return np.minimum(values / np.quantile(values, 0.999), 1.0)


@cache
def _prices(name: str, calendar: MarketCalendar = HOURLY) -> PeriodSeries:
    kind = Kind.IMBALANCE if "imbalance" in name else Kind.PRICES
    return read_prices(DENMARK / f"{name}.csv.gz", kind, calendar)


@cache
def _weather_of_2024(with_sunshine: bool) -> Weather:
    """The zone's solar forecast stands in for sunshine. It came out after the gate, so it flatters
    flexcast and the status quo alike.
    """
    weather = read_weather(DENMARK / "weather-2024.csv.gz", HOURLY)
    if not with_sunshine:
        return weather
    return Weather.of_periods(
        HOURLY,
        YEAR.start,
        temperature_c=weather.known("temperature_c", HOURLY, None).over(YEAR),
        irradiance_w_per_m2=CLEAR_NOON_W_PER_M2
        * share_of_peak("dk1-solar-forecast", "day_ahead_mw"),
    )


def _made_up_weather(calendar: MarketCalendar, periods: range) -> Weather:
    return Weather.of_periods(
        calendar,
        periods.start,
        temperature_c=synthetic.period_temperature_c(calendar, periods),
        irradiance_w_per_m2=synthetic.period_irradiance_w_per_m2(calendar, periods),
    )
