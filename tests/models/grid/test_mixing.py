import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from flexcast.models.grid.mixing import Stress, mixed_price, stress_of, weights_of

NAMES = ("frequency_error_hz", "co2_g_per_kwh", "feeder_share", "voltage_pu")


def stress(**given):
    return stress_of(*(np.array(given.get(name, [np.nan] * 2), float) for name in NAMES))


@given(arrays(float, (5, 3), elements=st.floats(-1e6, 1e6)))
def test_weights_are_shares_and_the_price_is_bounded(values):
    weights = np.array(list(weights_of(Stress(*values)).values()))
    assert weights.min() >= -1e-12
    assert weights.sum(axis=0) == pytest.approx(1)
    assert np.abs(mixed_price(Stress(*values))).max() <= 1 + 1e-12


def test_a_calm_or_unknown_grid_has_no_price():
    calm = stress(frequency_error_hz=[0, 0], voltage_pu=[1, 1], feeder_share=[0.1, 0.7])
    assert mixed_price(calm).tolist() == mixed_price(stress()).tolist() == [0, 0]
    assert weights_of(calm)["blackout"].max() < 1e-4


@pytest.mark.parametrize(
    "problem",
    [
        {"frequency_error_hz": [-0.1, 0.1]},
        {"co2_g_per_kwh": [300, 100]},
        {"voltage_pu": [0.95, 1.05]},
    ],
)
def test_a_lone_problem_gets_the_whole_price_with_the_sign_that_helps(problem):
    assert mixed_price(stress(**problem)) == pytest.approx(np.tanh([1, -1]), abs=1e-3)


def test_congestion_outranks_clean_power():
    price = mixed_price(stress(co2_g_per_kwh=[100, 300], feeder_share=[1.0, 0.5]))
    assert price[0] > 0.7


def test_a_collapsing_frequency_outranks_everything():
    crisis = stress(frequency_error_hz=[-1, -1], voltage_pu=[1.1, 1.1], co2_g_per_kwh=[0, 900])
    assert mixed_price(crisis) == pytest.approx(np.tanh(2), abs=1e-3)
