"""Real prices and weather, and the record of simulated assets that were shown those prices."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache

import numpy as np
import pandas as pd

from benchmarks.shared import SHARED
from flexcast.models.arrays import Floats
from flexcast.models.backtest.setup import Backtest
from flexcast.models.calendar import MarketCalendar
from flexcast.models.history import History
from flexcast.models.period_series import PeriodSeries
from flexcast.models.simulation.asset import SimulatedAsset
from flexcast.models.weather import Weather

HOURLY = MarketCalendar("Europe/Copenhagen", 60, "DK")
SEASONS = tuple(date(2024, month, 15) for month in (2, 5, 8, 11))


@cache
def shared_series(name: str, calendar: MarketCalendar) -> PeriodSeries:
    """An hourly file of ../shared/data, held over each hour's periods."""
    table = pd.read_csv(SHARED / "data" / f"{name}.csv.gz")
    times = pd.to_datetime(table["start" if "start" in table else "time"])
    hours = ((times - pd.Timestamp(0, tz="UTC")) // pd.Timedelta(hours=1)).to_numpy()
    values = np.full(hours.max() - hours.min() + 1, np.nan)
    values[hours - hours.min()] = table.iloc[:, -1]
    per_hour = 60 // calendar.period_minutes
    return PeriodSeries(int(hours.min()) * per_hour, np.repeat(values, per_hour))


def danish_backtest(start: date, days: int, calendar: MarketCalendar = HOURLY) -> Backtest:
    spot = shared_series("denmark/dk1-prices", calendar)
    weather = shared_series("denmark/weather-2024", calendar)
    return Backtest(
        calendar,
        spot,
        start,
        days,
        weather=Weather.of_periods(calendar, weather.first, temperature_c=weather.values),
    )


@dataclass(frozen=True)
class RecordedAsset:
    history: History
    state_of_charge: Floats
    """NaN for an asset that has none."""


def record(backtest: Backtest, assets: Sequence[SimulatedAsset]) -> list[RecordedAsset]:
    """Show the assets the spot price over the backtest's warm-up and days."""
    calendar, periods = backtest.calendar, backtest.periods
    ahead = range(periods.start, periods.stop + 2 * calendar.periods_per_day)
    prices = backtest.spot_per_mwh.over(ahead)
    until = calendar.local(periods).published_until - periods.start
    recordings = []
    for asset in assets:
        kwh, state = np.empty((2, len(periods)))
        for n, period in enumerate(periods):
            kwh[n] = asset.step(calendar.start_of(period), prices[n : until[n]])
            state[n] = getattr(asset, "state_of_charge", np.nan)
        signal = prices[: calendar.published_until(periods.stop) - periods.start]
        history = History(calendar, asset.max_kw, periods.start, kwh, signal, backtest.weather)
        recordings.append(RecordedAsset(history, state))
    return recordings
