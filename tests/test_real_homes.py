"""The benchmark's homes, against the files that they are made from."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from benchmarks.backtests.markets import market_from
from benchmarks.backtests.real_homes import real_homes
from benchmarks.shared import SHARED

pytestmark = [pytest.mark.long, pytest.mark.skipif(not SHARED.exists(), reason="needs ../shared")]


def test_real_homes_keep_their_sessions_and_their_local_time_in_summer():
    backtest = market_from(date(2024, 7, 15), with_sunshine=True)
    designs = real_homes(backtest, seed=0, count=200, share_with_panels=1).designs
    sessions = np.array([s for design in designs if design.car for s in design.car.sessions])
    source = pd.read_csv(SHARED / "data" / "ev-norway" / "sessions.csv.gz").dropna()

    def evening_share(times):
        return pd.DatetimeIndex(times).tz_convert("Europe/Oslo").hour.isin(range(15, 23)).mean()

    arrivals = pd.to_datetime(sessions[:, 0] * 3600, unit="s", utc=True)
    assert set(sessions[:, 2]) <= set(source.kwh)
    assert evening_share(arrivals) == pytest.approx(evening_share(source.plug_in), abs=0.07)

    def peak_hour(recordings):
        kw = np.mean([recording.kw.reshape(-1, 24, 4) for recording in recordings], axis=(0, 1, 3))
        return kw.argmax() + 2  # Summer time.

    assert peak_hour(design.base.recorded_load for design in designs) in range(17, 22)
    assert peak_hour([designs[0].base.recorded_sun]) in (12, 13)
