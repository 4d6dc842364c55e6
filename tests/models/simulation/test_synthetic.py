from datetime import date

import numpy as np
import pytest

from flexcast.models.calendar import MarketCalendar
from flexcast.models.simulation import synthetic

CALENDAR = MarketCalendar("Europe/Copenhagen", 60, "DK")
FIRST = CALENDAR.periods_of(date(2024, 1, 1)).start
YEAR = range(FIRST, FIRST + 366 * 24)


@pytest.mark.parametrize(
    "series", [synthetic.spot_per_mwh, synthetic.imbalance_per_mwh, synthetic.period_temperature_c]
)
def test_spans_agree_where_they_overlap(series):
    assert series(CALENDAR, YEAR[:200])[150:] == pytest.approx(series(CALENDAR, YEAR[150:200]))


def test_prices_peak_in_the_evening_and_are_at_times_negative():
    prices = synthetic.spot_per_mwh(CALENDAR, YEAR)
    assert np.bincount(CALENDAR.local(YEAR).slot, prices).argmax() in (18, 19, 20)
    assert 0.005 < np.mean(prices < 0) < 0.1


def test_july_is_warmer_than_january():
    daily_c = synthetic.period_temperature_c(CALENDAR, YEAR).reshape(-1, 24).mean(axis=1)
    assert 10 < daily_c[182:213].mean() - daily_c[:31].mean() < 20
