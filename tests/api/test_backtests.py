from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

from flexcast.api import FlexcastError, backtest

SPOT = pd.Series(
    np.tile(np.repeat([50.0, 150.0], 12), 10),
    pd.date_range("2024-07-01", periods=240, freq="h", tz="Europe/Copenhagen"),
)
SETTINGS = {"start": "2024-07-05", "days": 2, "warmup_days": 4}


@dataclass
class Pump:
    asset_id: str = "pump"
    max_kw: float = 1000.0

    def step(self, start, prices):
        return 1000.0 - 4 * prices[0]


def test_passing_the_spot_price_on_takes_all_the_savings():
    scores = backtest(SPOT, fleet=lambda period: [Pump()], strategy="spot", **SETTINGS)

    assert scores.savings_share == pytest.approx(1)
    assert scores.periods.index.equals(SPOT["2024-07-05":"2024-07-06"].index)
    assert scores.periods.used_kwh.tolist() == ([800] * 12 + [400] * 12) * 2


def test_the_status_quo_buys_a_fleet_that_repeats_itself_exactly():
    scores = backtest(SPOT, fleet=lambda period: [Pump()], strategy="status-quo", **SETTINGS)

    assert scores.total_cost == scores.status_quo_total_cost == pytest.approx(24 * (40 + 60))


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"fleet": "armada"}, "one of mixed"),
        ({"strategy": "hope"}, "strategy must be"),
        ({"days": 30}, "no spot price"),
        ({"days": 1.5}, "whole numbers"),
        ({"boldness": 2}, "boldness"),
        ({"temperature_c": [3.0]}, "pandas Series"),
    ],
)
def test_bad_settings_are_refused_with_their_cause(settings, cause):
    with pytest.raises(FlexcastError, match=cause):
        backtest(SPOT, **{**SETTINGS, **settings})
