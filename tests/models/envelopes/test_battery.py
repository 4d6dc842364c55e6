import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from flexcast.models.envelopes.battery import VirtualBattery, hold_periods, mean_of_worst

SAMPLES = st.lists(st.floats(0.01, 1), min_size=1, max_size=6).map(np.array)


def solver_worst(values, risk):
    """The conditional value at risk as definition 4 has it: the worst reweighting of the pairs."""
    bounds = (0, 1 / (risk * len(values)))
    return -linprog(-values, A_eq=np.ones((1, len(values))), b_eq=[1], bounds=bounds).fun


@pytest.mark.parametrize(("count", "expected"), [(1, 4), (2, 4), (3, 10 / 3), (6, 7 / 3)])
def test_the_worst_gain_is_the_mean_of_the_largest_pairs(count, expected):
    assert mean_of_worst(np.array([1.0, 2, 4]), 2, count) == pytest.approx(expected)


@given(SAMPLES, SAMPLES, st.data())
def test_the_closed_form_equals_a_linear_programme(charge, discharge, data):
    pairs = np.array([(up, down) for up in charge for down in discharge])
    risk = data.draw(st.integers(1, len(pairs))) / len(pairs)
    expected = [solver_worst(column, risk) for column in pairs.T]
    assert VirtualBattery(charge, discharge, 0.1).gains_per_kwh(risk) == pytest.approx(
        expected, abs=1e-6
    )


@pytest.mark.parametrize("request_kw", [-0.9, -0.2, 0.3, 1.1])
@pytest.mark.parametrize("risk", [1 / 12, 0.5, 1.0])
def test_holds_equal_those_from_solving_every_risk_constraint(request_kw, risk):
    random = np.random.default_rng(0)
    charge, discharge = random.uniform(0.05, 0.3, 4), random.uniform(0.05, 0.3, 3)
    nominal = random.uniform(0.3, 0.7, 12)
    gains = np.repeat(charge, 3) if request_kw > 0 else np.tile(discharge, 4)

    def feasible(held):
        states = nominal[held - 1] + gains * request_kw * held
        return solver_worst(states, risk) <= 1 and solver_worst(-states, risk) <= 0

    expected = next((held - 1 for held in range(1, 13) if not feasible(held)), 12)
    gain = VirtualBattery(charge, discharge, 0.1).gains_per_kwh(risk)[request_kw < 0]
    assert (
        hold_periods(nominal, gain * request_kw, abs(request_kw), np.full(12, 9.0))[0] == expected
    )


def test_a_hold_ends_where_the_power_is_lacking_or_unknown():
    room_kw = np.array([5, 5, 1, 5, np.nan, 5])
    assert hold_periods(np.full(6, 0.5), 0.01, 2.0, room_kw).tolist() == [2, 1, 0, 1, 0, 3]
