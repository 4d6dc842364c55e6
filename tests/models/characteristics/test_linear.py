from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

from flexcast.models.characteristics.linear import LinearFunction, estimate_linear
from flexcast.models.errors import MissingDataError
from flexcast.models.weather import Weather
from tests.flexible_assets import HOURLY, QUARTERLY, TANK, daily_baseline, metered, varied_prices


def true_step(hours):
    """In kW for each unit of price: fills up, falls after an hour, and rebounds."""
    return np.interp(hours, [-5, -1, 0, 1, 3, 6, 8, 12], [0, 0.05, 0, 0, -0.3, 0, 0.1, 0])


def linear_asset(calendar, size=1.0, noise_kw=0.5, seed=0):
    random, per_hour = np.random.default_rng(seed), 60 // calendar.period_minutes
    signal, baseline_kwh = varied_prices(35, calendar, seed), daily_baseline(35, calendar)
    signal = signal + random.normal(0, 8, len(signal))
    impulse = np.diff(true_step(np.arange(-12, 24, calendar.period_hours)), prepend=0)
    change_kw = np.convolve(signal - 100, impulse)[12 * per_hour :][: len(baseline_kwh)]
    drift_kw = lfilter([noise_kw], [1, -0.8], random.normal(size=len(change_kw)))
    kwh = baseline_kwh + (size * change_kw + drift_kw) * calendar.period_hours
    return replace(metered(TANK, signal, baseline_kwh, calendar), kwh=kwh)


@pytest.mark.parametrize("calendar", [HOURLY, QUARTERLY])
def test_a_known_step_response_is_recovered_through_gaps(calendar):
    history = linear_asset(calendar)
    history.kwh[np.random.default_rng(0).random(len(history.kwh)) < 0.1] = np.nan
    function = estimate_linear(history)
    found = function.change_kw / function.step_per_mwh
    assert found == pytest.approx(true_step(function.hours), abs=0.03)


@pytest.mark.parametrize("calendar", [HOURLY, QUARTERLY])
def test_lasting_noise_is_not_taken_for_an_answer(calendar):
    for seed in range(20):
        assert not estimate_linear(linear_asset(calendar, 0.0, 3.0, seed)).change_kw.any()


def test_heating_in_cold_dear_weather_is_not_taken_for_an_answer():
    history = linear_asset(HOURLY, size=0.0)
    temperature_c = np.random.default_rng(0).normal(0, 2, 840) - history.signal[:840] / 10
    weather = Weather.of_periods(history.calendar, history.first, temperature_c=temperature_c)
    heated = replace(history, kwh=history.kwh - 2 * temperature_c)
    assert estimate_linear(heated).change_kw.any()
    assert not estimate_linear(replace(heated, weather=weather)).change_kw.any()


@pytest.mark.parametrize("kwh", [np.zeros(840), daily_baseline(35)])
def test_a_load_without_any_noise_has_no_answer(kwh):
    assert not estimate_linear(replace(linear_asset(HOURLY), kwh=kwh)).change_kw.any()


def test_a_few_days_are_refused_with_the_cause():
    history = linear_asset(HOURLY)
    with pytest.raises(MissingDataError, match=r"7 days .* there are 5\.0"):
        estimate_linear(history.as_of(history.first + 5 * 24))


def test_the_answer_to_a_long_step_is_the_step_response():
    step_kw = true_step(np.arange(-24, 25))
    function = LinearFunction(1.0, 10.0, step_kw, 0 * step_kw)
    change_kw = function.respond(np.where(np.arange(200) < 100, 50.0, 70.0))
    assert change_kw[76:125] == pytest.approx(2 * step_kw, abs=1e-12)
