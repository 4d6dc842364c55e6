from dataclasses import replace

import numpy as np
import pytest

from flexcast.models.errors import MissingDataError
from flexcast.models.response.flexibility.fitting import fit
from tests.flexible_assets import (
    BATTERY,
    HOURLY,
    QUARTERLY,
    TANK,
    USUAL,
    assets_of,
    daily_baseline,
    metered,
    response_error,
    varied_prices,
)

PRICES, BASELINE = varied_prices(28), daily_baseline(28)
HISTORY = metered(TANK, PRICES, BASELINE)
SHEDDER = replace(TANK, anticipation=0.0, price_scale_per_mwh=40.0, capacity_kwh=600.0)


@pytest.mark.parametrize("one_step", [False, True])
@pytest.mark.parametrize(
    ("true", "calendar", "mean_kw"),
    [(TANK, HOURLY, 40), (TANK, QUARTERLY, 40), (BATTERY, HOURLY, 0), (SHEDDER, HOURLY, 40)],
)
def test_the_fit_recovers_a_simulated_response(true, calendar, mean_kw, one_step):
    baseline_kwh = daily_baseline(28, calendar, mean_kw)
    history = metered(true, varied_prices(28, calendar), baseline_kwh, calendar)
    found = fit(history, one_step=one_step)
    usual = found.inputs.usual_per_mwh
    assert response_error(found.function, true, calendar, mean_kw, usual) < 0.1
    assert found.function.meter_noise_kw == pytest.approx(3.0, rel=0.15)
    assert np.std(found.inputs.baseline_kwh - baseline_kwh) < 1.5 * calendar.period_hours


def test_the_fit_recovers_the_parameters_themselves():
    found = fit(HISTORY).function
    assert found.describe() == pytest.approx(TANK.describe(), rel=0.2)


def test_a_warm_start_from_a_wrong_function_ends_at_the_same_answer():
    assert response_error(fit(HISTORY, SHEDDER).function, fit(HISTORY).function) < 0.02


def test_gaps_and_a_rating_far_above_the_load_do_no_harm():
    kwh = np.where(np.random.default_rng(0).random(len(BASELINE)) < 0.3, np.nan, HISTORY.kwh)
    kwh[100:200] = np.nan
    assert response_error(fit(replace(HISTORY, kwh=kwh, max_kw=2000.0)).function, TANK) < 0.15


def test_a_given_baseline_keeps_the_weather_out_of_the_response():
    baseline_kwh = BASELINE + 20 * np.sin(np.arange(len(BASELINE)) / 15)
    found = fit(metered(TANK, PRICES, baseline_kwh), baseline_kwh=baseline_kwh)
    assert response_error(found.function, TANK) < 0.1


@pytest.mark.parametrize("kwh", [0 * BASELINE, BASELINE, BASELINE + np.sin(np.arange(672) ** 2)])
def test_an_asset_that_ignores_prices_is_given_no_response(kwh):
    found = fit(replace(HISTORY, kwh=kwh))
    assert found.inputs.forecast(found.function.to_row()).change_kwh.std() < 0.2


@pytest.mark.parametrize("signal", [np.full(720, USUAL), np.full(720, np.nan), np.empty(0)])
def test_a_flat_price_is_refused_with_the_cause(signal):
    with pytest.raises(MissingDataError, match=r"varying price.*0\.0 \(of 28\.0 days measured"):
        fit(replace(HISTORY, signal=signal))


def test_the_filter_follows_a_disturbed_state_better_than_the_simulation_does():
    shaken = replace(TANK, state_noise=0.4, meter_noise_kw=0.5)
    drawn = assets_of([shaken], BASELINE).sample(PRICES, np.random.default_rng(1))
    inputs = replace(fit(HISTORY).inputs, baseline_kwh=BASELINE, usual_per_mwh=USUAL)
    filtered = inputs.forecast(shaken.to_row(), BASELINE + drawn.change_kwh[0])
    simulated = inputs.forecast(shaken.to_row())
    errors = [np.std(f.state_of_charge - drawn.state_of_charge) for f in (filtered, simulated)]
    assert errors[0] < 0.7 * errors[1]
    standardised = (drawn.change_kwh[0] - filtered.change_kwh) / np.sqrt(filtered.variance_kwh2)
    assert standardised.std() == pytest.approx(1, abs=0.2)
