from datetime import date

import numpy as np

from flexcast.models.calendar import MarketCalendar
from flexcast.models.grid.conditions import Condition, ExpectedConditions

CALENDAR = MarketCalendar("Europe/Copenhagen", 15, "DK")
DAY = date(2024, 2, 14)
MIDNIGHT = CALENDAR.periods_of(DAY).start * 900
CO2 = "co2_g_per_kwh"


def condition(group, quantity, samples):
    seconds = np.round(3600 * np.array(list(samples))).astype(np.int64)
    return Condition(group, quantity, MIDNIGHT + seconds, np.array(list(samples.values()), float))


def expected(*conditions, day=DAY):
    return ExpectedConditions(conditions, CALENDAR, day)


def test_a_forecast_lasts_its_hour_and_the_past_week_fills_the_rest():
    samples = {-24 * 9 + 1: 9999, -47: 100, -24: 50, -23: 200, 0: 10, 0.5: 30}
    series = expected(condition("", CO2, samples)).at("anywhere", CO2)
    assert series[:8].tolist() == [10, 10, 30, 30, 150, 150, 150, 150]
    assert np.isnan(series[8:]).all()


def test_a_groups_own_samples_come_before_the_zones():
    found = expected(condition("", "voltage_pu", {0: 1.0}), condition("a", "voltage_pu", {0: 0.9}))
    assert [found.at(group, "voltage_pu")[0] for group in "ab"] == [0.9, 1.0]


def test_a_zones_load_is_not_taken_for_a_feeders():
    assert np.isnan(expected(condition("", "feeder_load_kw", {0: 1e6})).feeder_load_kw("a")).all()


def test_the_long_autumn_day_has_a_value_for_every_period():
    assert len(expected(day=date(2024, 10, 27)).at("", CO2)) == 100


def test_the_zones_samples_fill_the_hours_that_a_groups_own_leave_open():
    zone, own = condition("", CO2, {0: 100, 1: 200}), condition("a", CO2, {-24: 50})
    assert expected(zone, own).at("a", CO2)[[0, 4]].tolist() == [50, 200]
