from datetime import UTC, datetime

import numpy as np
import pytest

from flexcast.infra.backtest_files import read_prices, read_weather
from flexcast.infra.records import Kind
from flexcast.models.calendar import MarketCalendar

MIDNIGHT = datetime(2024, 3, 4, tzinfo=UTC)
PRICES = """zone,start,minutes,price_per_mwh
DK1,2024-03-04T00:00:00Z,60,10
DK1,2024-03-04T01:00:00Z,15,-4
DK1,2024-03-04T01:15:00Z,15,0
DK1,2024-03-04T01:30:00Z,30,8
DK1,2024-03-04T02:00:00Z,30,7
"""


@pytest.mark.parametrize(("minutes", "expected"), [(60, [10, 3, np.nan]), (30, [10, 10, -2, 8, 7])])
def test_prices_of_any_resolution_become_means_of_whole_periods(tmp_path, minutes, expected):
    calendar, path = MarketCalendar("UTC", minutes, "DK"), tmp_path / "prices.csv"
    path.write_text(PRICES)
    series = read_prices(path, Kind.PRICES, calendar)
    assert series.first == calendar.period_at(MIDNIGHT)
    np.testing.assert_array_equal(series.values, expected)


def test_temperatures_are_interpolated_over_short_gaps_only(tmp_path):
    calendar, path = MarketCalendar("UTC", 60, "DK"), tmp_path / "weather.csv"
    rows = [f"2024-03-04T{hour:02}:00:00Z,{hour}" for hour in (0, 2, 12)]
    path.write_text("\n".join(["time,temperature_c", *rows]))
    series = read_weather(path, calendar).known("temperature_c", calendar, None)
    assert series.first == calendar.period_at(MIDNIGHT)
    np.testing.assert_array_equal(series.values, [0, 1, 2, *[np.nan] * 9, 12])
