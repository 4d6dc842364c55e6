"""Real meters from the shared data, as the learner's histories."""

from pathlib import Path

import numpy as np
import pandas as pd

from flexcast.models.arrays import Floats
from flexcast.models.calendar import MarketCalendar
from flexcast.models.history import History
from flexcast.models.weather import Weather

CAMBRIDGE = MarketCalendar("Europe/London", 60, "GB")
LONDON = MarketCalendar("Europe/London", 30, "GB")


def read_histories(folder: Path, calendar: MarketCalendar) -> dict[str, History]:
    """Every asset of a folder whose readings have the calendar's period."""
    readings = _table(folder / "readings.csv.gz", "start", calendar)
    weather = _table(folder / "weather.csv.gz", "time", calendar)
    signals = folder / "signals.csv.gz"
    sent = _table(signals, "start", calendar) if signals.exists() else None
    past = range(readings.index.min(), readings.index.max() + 1)
    known = range(past.start, calendar.published_until(past.stop))
    histories = {}
    for asset_id, max_kw in pd.read_csv(folder / "assets.csv").itertuples(index=False):
        signal = np.full(len(known), np.nan)
        if sent is not None:
            signal = _series(sent[sent.asset_id == asset_id].price_per_mwh, known)
        kwh = _series(readings[readings.asset_id == asset_id].kwh, past)
        temperature_c = _series(weather.temperature_c, known)
        seen = Weather.of_periods(calendar, known.start, temperature_c=temperature_c)
        histories[asset_id] = History(calendar, max_kw, past.start, kwh, signal, seen)
    return histories


def _table(path: Path, time_column: str, calendar: MarketCalendar) -> pd.DataFrame:
    table = pd.read_csv(path)
    seconds = pd.DatetimeIndex(pd.to_datetime(table[time_column])).as_unit("s").astype("int64")
    return table.set_index(seconds // calendar.period_seconds)


def _series(values: "pd.Series[float]", periods: range) -> Floats:
    return values.reindex(periods).to_numpy(float, copy=True)
