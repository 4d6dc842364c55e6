"""The baseline on 20 Cambridge buildings, beside LightGBM and the same hour last week.

Each day of 2019 is forecast at 10:00 on the day before, with the observed temperature. The score
is the mean absolute error over the mean load, averaged over the buildings. flexcast only streams:
it is never refitted. LightGBM is trained for each building, on all days so far, every quarter.
"""

import time
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from benchmarks.real_meters import CAMBRIDGE, read_histories
from benchmarks.shared import SHARED
from flexcast.models.arrays import Floats
from flexcast.models.history import History
from flexcast.models.learning.learner import catch_up, issue
from flexcast.models.learning.model import new_model
from flexcast.models.weather import Weather

DAYS = [date(2019, 1, 1) + timedelta(n) for n in range(365)]
YEAR = range(CAMBRIDGE.periods_of(DAYS[0]).start, CAMBRIDGE.periods_of(DAYS[-1]).stop)


def stream_quantiles(history: History) -> Floats:
    """p10, p50 and p90 for each hour of 2019."""
    model, quantiles = new_model(history.max_kw, history.first), []
    for day in DAYS:
        known = history.as_of(CAMBRIDGE.issue_period(day), days=1000)
        model = catch_up(model, known)
        outlook = issue(model, known.as_of(known.now), day)
        if outlook is None:
            quantiles.append(np.full((3, len(CAMBRIDGE.periods_of(day))), np.nan))
        else:
            quantiles.append(np.array([outlook.p10_kwh, outlook.p50_kwh, outlook.p90_kwh]))
    return np.hstack(quantiles)


def score(history: History, forecast_kwh: Floats) -> float:
    used_kwh = history.kwh[YEAR.start - history.first :]
    return float(np.nanmean(np.abs(forecast_kwh - used_kwh)) / np.nanmean(used_kwh))


def coverage(history: History, quantiles: Floats) -> float:
    used_kwh = history.kwh[YEAR.start - history.first :]
    inside = (quantiles[0] <= used_kwh) & (used_kwh <= quantiles[2])
    return float(inside[np.isfinite(used_kwh)].mean())


def lightgbm_forecast(history: History) -> Floats:
    """Trees on a weighted profile, lags, recent residuals and temperature, with an L1 loss."""
    import lightgbm

    table = _tree_features(history)
    target = history.kwh - table["profile"]
    settings = {"objective": "l1", "learning_rate": 0.05, "num_threads": 1, "verbose": -1}
    forecasts = []
    for quarter in np.array_split(np.array(YEAR) - history.first, 4):
        past = target[: quarter[0] - 14].dropna().index
        trees = lightgbm.train(settings, lightgbm.Dataset(table.loc[past], target[past]), 200)
        forecasts.append(table["profile"][quarter] + trees.predict(table.loc[quarter]))
    return np.concatenate(forecasts)


def _tree_features(history: History) -> pd.DataFrame:
    local = CAMBRIDGE.local(range(history.first, history.now))
    table = pd.DataFrame({"hour": local.slot, "weekday": local.weekday, "holiday": local.holiday})
    kwh, day = pd.Series(history.kwh), pd.Series(local.day)
    like = kwh.groupby([local.slot, (local.weekday >= 5) | local.holiday])
    table["profile"] = like.transform(lambda values: values.ewm(halflife=7).mean().shift(2))
    residual = kwh - table["profile"]
    for days in (2, 7, 14):
        table[f"lag_{days}"] = kwh.shift(24 * days) - table["profile"]
    for hours in (3, 24, 168):
        at_issue = residual.rolling(hours, min_periods=1).mean()[local.slot == 9]
        table[f"residual_{hours}"] = (day - 1).map(at_issue.set_axis(local.day[local.slot == 9]))
    temperature_c = pd.Series(history.temperature_c[: len(kwh)])
    table["temperature"] = temperature_c
    table["warmer"] = temperature_c - temperature_c.rolling(240, min_periods=1).mean()
    table["day_of_year"] = (day - day[0]) % 365
    return table


def main() -> None:
    histories = list(read_histories(SHARED / "data" / "cambridge", CAMBRIDGE).values())
    stream_quantiles(histories[0])  # Compiles.
    start = time.process_time()
    ours = [stream_quantiles(history) for history in histories]
    middle = time.process_time()
    trees = [lightgbm_forecast(history) for history in histories]
    end = time.process_time()
    no_weather = [replace(h, weather=Weather()) for h in histories]
    forecasts = {
        "flexcast": [quantiles[1] for quantiles in ours],
        "flexcast without weather": [stream_quantiles(history)[1] for history in no_weather],
        "LightGBM": trees,
        "same hour last week": [h.kwh[YEAR.start - h.first - 168 : -168] for h in histories],
    }
    for name, series in forecasts.items():
        print(f"{name:26} {np.mean(list(map(score, histories, series))):.4f}")
    print(f"between p10 and p90: {np.mean(list(map(coverage, histories, ours))):.1%}")
    print(f"CPU: flexcast {middle - start:.1f} s for two years, LightGBM {end - middle:.1f} s")


if __name__ == "__main__":
    main()
