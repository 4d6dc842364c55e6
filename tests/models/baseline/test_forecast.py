from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest

from benchmarks.baseline import coverage, score, stream_quantiles
from benchmarks.real_meters import CAMBRIDGE, read_histories
from flexcast.models.calendar import MarketCalendar
from flexcast.models.learning.learner import catch_up, issue, relearn
from flexcast.models.weather import Weather
from tests.learning_assets import (
    HOURLY,
    day_number,
    history_of,
    known_for,
    model_for,
    noise_kw,
    on_day,
    outlook_for,
    routine_kw,
    span,
)

PERIODS = span(45)
DAY = day_number(43)
ROUTINE = history_of(PERIODS, routine_kw(PERIODS) + noise_kw(PERIODS))
EXPECTED = on_day(routine_kw(PERIODS), ROUTINE, DAY)


def error(outlook, expected=EXPECTED):
    return np.abs(outlook.p50_kwh - expected).mean()


@pytest.mark.parametrize("minutes", [15, 30, 60])
@pytest.mark.parametrize(("day", "hours"), [(date(2024, 3, 31), 23), (date(2024, 10, 27), 25)])
def test_a_routine_keeps_to_the_wall_clock_on_the_day_it_changes(minutes, day, hours):
    calendar = MarketCalendar("Europe/Copenhagen", minutes, "DK")
    periods = span(22, calendar, day - timedelta(20))
    kw = 10.0 + 30 * (calendar.local(periods).slot * minutes // 60 == 7)

    outlook = outlook_for(history_of(periods, kw, calendar=calendar), day)

    assert len(outlook.p50_kwh) == hours * 60 // minutes
    seven = (hours - 17) * 60 // minutes
    assert np.flatnonzero(outlook.p50_kwh > 25 * minutes / 60).tolist() == [
        *range(seven, seven + 60 // minutes)
    ]


@pytest.mark.parametrize("kw", [0.0, 7.0, -7.0])
def test_a_constant_load_is_forecast_as_that_constant(kw):
    outlook = outlook_for(history_of(PERIODS, np.full(len(PERIODS), kw)), DAY)

    quantiles = [outlook.p10_kwh, outlook.p50_kwh, outlook.p90_kwh, outlook.mean_kwh]
    np.testing.assert_allclose(quantiles, kw, atol=1e-3)


@pytest.mark.parametrize("hours", [1, 10, 34])
def test_the_first_readings_are_enough_for_a_forecast(hours):
    kw = np.full(len(PERIODS), np.nan)
    kw[34 - hours : 34] = 5.0

    np.testing.assert_allclose(outlook_for(history_of(PERIODS, kw), day_number(2)).p50_kwh, 5, 1e-3)


def test_the_band_of_a_first_forecast_is_wide_enough_for_the_next_day():
    outlook, kwh = outlook_for(ROUTINE, day_number(1)), ROUTINE.kwh[24:48]

    assert np.mean((outlook.p10_kwh < kwh) & (kwh < outlook.p90_kwh)) > 0.6


def test_there_is_no_forecast_without_a_reading():
    assert outlook_for(replace(ROUTINE, kwh=ROUTINE.kwh * np.nan), DAY) is None


def test_gaps_are_not_taken_for_zeros():
    kwh = np.where(np.random.default_rng(0).random(len(PERIODS)) < 0.4, np.nan, ROUTINE.kwh)
    kwh[30 * 24 : 37 * 24] = np.nan

    assert error(outlook_for(replace(ROUTINE, kwh=kwh), DAY)) < 1


def test_an_hour_that_is_never_measured_is_forecast_from_its_neighbours():
    slot = HOURLY.local(PERIODS).slot
    kw = np.where(slot == 0, np.nan, 10.0 + 40 * np.isin(slot, (22, 23, 1, 2)))

    assert outlook_for(history_of(PERIODS, kw), DAY).mean_kwh[0] == pytest.approx(50, abs=1)


@pytest.mark.parametrize("late_hours", [36, 29 * 24])
def test_a_late_meter_is_forecast_from_what_it_has_sent(late_hours):
    known = ROUTINE.as_of(HOURLY.issue_period(DAY) - late_hours)

    assert error(issue(relearn(known), known, DAY)) < 1


def test_solar_export_is_forecast_below_zero():
    exporting = replace(ROUTINE, kwh=45 - ROUTINE.kwh)

    assert error(outlook_for(exporting, DAY), 45 - EXPECTED) < 1


def test_forecasts_stay_between_nothing_and_the_rating():
    kw = 100.0 * (np.random.default_rng(0).random(len(PERIODS)) < 0.5)

    outlook = outlook_for(history_of(PERIODS, kw), DAY)

    assert (outlook.p10_kwh.min(), outlook.p90_kwh.max()) == (0, 100)


@pytest.mark.parametrize("country", ["DK", "SE"])
def test_a_holiday_is_forecast_as_a_day_off(country):
    calendar, ascension = MarketCalendar("Europe/Copenhagen", 60, country), date(2024, 5, 9)
    periods = span(40, calendar, ascension - timedelta(35))
    history = history_of(periods, routine_kw(periods, calendar), calendar=calendar)

    assert outlook_for(history, ascension).p50_kwh[12] == pytest.approx(40, abs=4)
    assert outlook_for(history, ascension - timedelta(2)).p50_kwh[12] == pytest.approx(60, abs=1)


@pytest.mark.parametrize(("offset", "ratio"), [(30, 1), (0, 1.5), (0, 0.3), (0, 0)])
def test_a_lasting_change_of_load_is_followed_within_five_days(offset, ratio):
    changed = np.arange(len(PERIODS)) >= 38 * 24
    kwh = np.where(changed, offset + ratio * ROUTINE.kwh, ROUTINE.kwh)

    assert error(outlook_for(replace(ROUTINE, kwh=kwh), DAY), offset + ratio * EXPECTED) < 1.5


def test_one_odd_day_is_not_taken_for_a_change():
    kwh = ROUTINE.kwh + 30 * (np.arange(len(PERIODS)) // 24 == 34)

    assert error(outlook_for(replace(ROUTINE, kwh=kwh), DAY)) < 1


def test_an_old_shape_of_day_fades_within_three_weeks():
    kwh = np.where(np.arange(len(PERIODS)) < 22 * 24, np.roll(ROUTINE.kwh, 5), ROUTINE.kwh)

    assert error(outlook_for(replace(ROUTINE, kwh=kwh), DAY)) < 1


def test_a_correction_shapes_the_next_forecast_without_relearning():
    wrong = replace(ROUTINE, kwh=ROUTINE.kwh + 30 * (np.arange(len(PERIODS)) // 24 > 37))
    model = model_for(wrong, DAY)

    assert error(outlook_for(wrong, DAY, model)) > 15
    assert error(outlook_for(ROUTINE, DAY, model)) < 1.5


def test_a_constant_spell_does_not_spoil_what_is_learned_after_it():
    kwh = ROUTINE.kwh.copy()
    kwh[: 10 * 24] = np.tile(EXPECTED, 10)

    assert error(outlook_for(replace(ROUTINE, kwh=kwh), DAY)) < 1


def test_empty_days_before_the_first_reading_change_nothing():
    longer = range(PERIODS.start - 35 * 24, PERIODS.stop)
    padded = history_of(longer, np.concatenate([np.full(35 * 24, np.nan), ROUTINE.kwh]))

    np.testing.assert_allclose(outlook_for(padded, DAY).p50_kwh, outlook_for(ROUTINE, DAY).p50_kwh)


class TestWeather:
    periods, day = span(80), day_number(78)
    temperature_c = np.repeat(np.random.default_rng(0).uniform(0, 10, 80), 24)
    temperature_c[78 * 24 :] = -3
    heated = history_of(periods, 55 - 2 * temperature_c + noise_kw(periods), None, temperature_c)

    def test_a_cold_day_raises_the_forecast(self):
        outlook = outlook_for(self.heated, self.day)

        assert outlook.used_weather
        assert outlook.mean_kwh.mean() == pytest.approx(61, abs=2.5)

    def test_stale_weather_leaves_the_forecast_of_an_ordinary_day(self):
        stale = replace(
            self.heated,
            weather=Weather.of_periods(
                self.heated.calendar, self.heated.first, temperature_c=self.temperature_c[: 75 * 24]
            ),
        )

        outlook = outlook_for(stale, self.day)

        assert not outlook.used_weather
        assert outlook.mean_kwh.mean() == pytest.approx(45, abs=3)


def test_four_in_five_readings_of_a_skewed_load_lie_in_the_band():
    periods = span(130)
    history = history_of(periods, 20 + np.random.default_rng(0).exponential(5, len(periods)))
    model, below, above = model_for(history, day_number(60)), [], []
    for day in map(day_number, range(60, 128)):
        model = catch_up(model, known_for(history, day))
        outlook, kwh = outlook_for(history, day, model), on_day(history.kwh, history, day)
        below.extend(kwh < outlook.p10_kwh)
        above.extend(kwh > outlook.p90_kwh)

    assert [np.mean(below), np.mean(above)] == pytest.approx([0.1, 0.1], abs=0.025)


def test_the_mean_of_a_spiky_load_counts_its_spikes():
    periods = span(160)
    history = history_of(periods, 30.0 * (np.random.default_rng(0).random(len(periods)) < 0.05))
    model, means = model_for(history, day_number(40)), []
    for day in map(day_number, range(40, 158)):
        model = catch_up(model, known_for(history, day))
        means.extend(outlook_for(history, day, model).mean_kwh)

    assert np.mean(means) == pytest.approx(history.kwh[30 * 24 : 157 * 24].mean(), rel=0.05)


def test_real_buildings_are_forecast_better_than_by_lightgbm(shared):
    histories = list(read_histories(shared / "data" / "cambridge", CAMBRIDGE).values())
    quantiles = [stream_quantiles(history) for history in histories]

    assert np.mean([score(h, q[1]) for h, q in zip(histories, quantiles, strict=True)]) <= 0.112
    assert 0.77 <= np.mean(list(map(coverage, histories, quantiles))) <= 0.83
