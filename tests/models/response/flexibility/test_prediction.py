from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.stats import norm

from flexcast.models.response.flexibility.dynamics import advance
from tests.flexible_assets import (
    BATTERY,
    TANK,
    USUAL,
    assets_of,
    daily_baseline,
    varied_prices,
)

BASELINE, PRICES = daily_baseline(2), varied_prices(2)


@pytest.mark.parametrize("capacity_kwh", [5.0, 300.0, 5000.0])
def test_the_answer_is_that_of_the_equations_under_a_stiff_solver(capacity_kwh):
    function = replace(TANK, capacity_kwh=capacity_kwh, anticipation=0.0)

    def rate(_, x, price, baseline_kw):
        s = 2 * x - 1
        f = (-s - 0.07 * (1 - s**2)) * (0.88 - 0.88 * s**2 + s**6)
        g = 1 - 2 * norm.cdf(price, USUAL, 15)
        delta = 2 / (1 + np.exp(-2.1 * (f + g))) - 1
        return delta * 0.8 * np.where(delta > 0, 100 - baseline_kw, baseline_kw) / capacity_kwh

    states = [0.3]
    for inputs in zip(PRICES, BASELINE[:16], strict=False):
        states.append(
            solve_ivp(rate, (0, 1), states[-1:], "LSODA", args=inputs, rtol=1e-6).y[0, -1]
        )
    answer = assets_of([function], BASELINE[:16], state=0.3).respond(PRICES)
    assert answer.state_of_charge[0] == pytest.approx(states[1:], abs=0.015)
    expected_kwh = np.diff(states) * capacity_kwh
    assert np.std(answer.change_kwh[0] - expected_kwh) < 0.03 * np.std(expected_kwh)


@given(st.floats(-3, 6), st.floats(0.2, 20), st.floats(0, 1), st.floats(-1, 1), st.floats(0.01, 24))
def test_any_store_settles_without_ringing_and_two_halves_make_a_whole(
    magnitude, eagerness, state, effect, hours
):
    row = replace(TANK, capacity_kwh=10**magnitude, eagerness=eagerness).to_row()
    half = advance(row, state, effect, 40.0, hours / 2).state
    whole = advance(row, state, effect, 40.0, hours).state
    assert 0 <= whole <= 1
    assert min(state, whole) - 1e-9 <= half <= max(state, whole) + 1e-9
    assert advance(row, half, effect, 40.0, hours / 2).state == pytest.approx(whole, abs=1e-7)


@pytest.mark.parametrize("level", [-500.0, 0.0, 4000.0])
def test_a_flat_price_at_any_level_moves_nothing(level):
    assets = assets_of([TANK, BATTERY], BASELINE, usual=level)
    for signal in (np.full(72, level), np.full(72, np.nan)):
        assert np.abs(assets.respond(signal).change_kwh).max() < 1e-6


@pytest.mark.parametrize("shift", [-USUAL, -600.0, 3000.0])
def test_only_differences_of_price_matter(shift):
    shifted = assets_of([TANK], BASELINE, usual=USUAL + shift).respond(PRICES + shift)
    expected = assets_of([TANK], BASELINE).respond(PRICES)
    assert shifted.change_kwh == pytest.approx(expected.change_kwh, abs=1e-6)


def test_an_asset_fills_up_for_a_dear_night_only_once_it_is_published():
    signal = np.full(72, USUAL)
    signal[24:28] = 200
    change_kwh = assets_of([TANK], BASELINE).respond(signal).change_kwh[0]
    assert np.abs(change_kwh[:13]).max() < 1e-6
    assert change_kwh[13:24].min() > 0
    assert change_kwh[24:28].max() < 0


def test_a_battery_exports_and_a_pump_does_not():
    signal = USUAL + 1000 * np.sign(PRICES - USUAL)
    pump, battery = 5 + assets_of([TANK, BATTERY], np.full(48, 5.0)).respond(signal).change_kwh
    assert 0 <= pump.min() <= pump.max() <= 100
    assert -100 <= battery.min() < -30


def test_assets_answer_together_as_they_do_alone():
    signals = np.array([PRICES, PRICES[::-1]])
    together = assets_of([TANK, BATTERY], BASELINE).respond(signals).change_kwh
    alone = assets_of([BATTERY], BASELINE).respond(signals[1]).change_kwh
    assert np.array_equal(together[1:], alone)


@pytest.mark.parametrize("length", [48, 60, 96])
def test_the_gradient_is_that_of_finite_differences(length):
    assets, signal = assets_of([TANK, BATTERY], BASELINE), PRICES[:length]
    weights = np.random.default_rng(0).normal(size=48)
    differences = [
        (assets.respond(signal + nudge).change_kwh - assets.respond(signal - nudge).change_kwh)
        @ weights
        for nudge in 1e-4 * np.eye(length)
    ]
    expected = np.array(differences).T / 2e-4
    assert assets.gradient(signal, weights) == pytest.approx(expected, abs=1e-5)


def test_noise_has_the_size_that_the_equations_give_it():
    idle = replace(TANK, up_share=0.0, down_share=0.0, state_noise=0.2)
    assets = assets_of([idle] * 4000, BASELINE[:1], state=0.3)
    drawn = assets.sample(PRICES, np.random.default_rng(0))
    assert drawn.change_kwh.std() == pytest.approx(3.0, rel=0.05)
    assert drawn.state_of_charge.std() == pytest.approx(0.2 * 0.3 * 0.7, rel=0.05)
    assert drawn.state_of_charge.mean() == pytest.approx(0.3, abs=0.002)
