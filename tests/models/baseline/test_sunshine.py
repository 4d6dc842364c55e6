from dataclasses import replace

import numpy as np
import pytest

from flexcast.models.baseline.forecast import Baseline, new_baseline, widened
from flexcast.models.learning.learner import describe
from flexcast.models.weather import IRRADIANCE, Weather
from tests.learning_assets import HOURLY, day_number, history_of, model_for, outlook_for, span

PERIODS, DAY = span(32), day_number(30)
HOUR = HOURLY.local(PERIODS).slot
ON_DAY = slice(30 * 24, 31 * 24)
LOAD_KW = 0.3 + np.random.default_rng(0).gamma(1, 0.3, len(PERIODS))


def irradiance(clearness_on_day, shift_hours=0.0):
    clearness = np.random.default_rng(1).uniform(0.1, 1, 32)
    clearness[30] = clearness_on_day
    height = np.maximum(np.sin((HOUR + shift_hours - 6) * np.pi / 12), 0)
    return 800 * height * np.repeat(clearness, 24)


def home(kw, w_per_m2):
    weather = Weather.of_periods(HOURLY, PERIODS.start, irradiance_w_per_m2=w_per_m2)
    return replace(history_of(PERIODS, kw), weather=weather)


@pytest.mark.parametrize("clearness", [0.1, 1.0])
@pytest.mark.parametrize("facing", [0.0, 0.08, -0.08], ids=["south", "west", "east"])
def test_a_roofs_output_follows_the_forecast_of_sun(clearness, facing):
    output_kw = 5 * irradiance(clearness, 0.5) / 1000 * (1 + facing * (HOUR - 11.5))
    history = home(LOAD_KW - output_kw, irradiance(clearness))

    outlook = outlook_for(history, DAY)

    assert np.abs(outlook.mean_kwh - (0.6 - output_kw[ON_DAY]))[7:17].mean() < 0.17
    assert describe(model_for(history, DAY))["panels_kw"] == pytest.approx(5, rel=0.1)
    assert 1000 * outlook.weather_slopes[IRRADIANCE][11:13].mean() == pytest.approx(-5, rel=0.15)


def test_a_home_without_panels_is_found_to_have_none():
    assert describe(model_for(home(LOAD_KW, irradiance(1)), DAY))["panels_kw"] == 0


def test_a_day_without_a_forecast_of_sun_gets_the_usual_sun():
    w_per_m2 = irradiance(1)
    kw = LOAD_KW - 5 * w_per_m2 / 1000
    w_per_m2[29 * 24 :] = np.nan

    outlook = outlook_for(home(kw, w_per_m2), DAY)

    assert outlook.mean_kwh.mean() == pytest.approx(kw[: 29 * 24].mean(), abs=0.15)


def test_a_baseline_stored_before_the_sun_was_known_keeps_what_it_learned():
    old = Baseline(5, (np.arange(19.0 * 19).reshape(19, 19),) * 2, np.ones((2, 18)), np.ones(2))

    new = widened(old)

    kept = [*range(18), -1]
    np.testing.assert_array_equal(new.moments[1][np.ix_(kept, kept)], old.moments[1])
    assert new.moments[1].shape == new_baseline().moments[1].shape
    assert new.weights[1].tolist() == [1] * 18 + [1, 0]
