import numpy as np
import pytest

from flexcast.models.envelopes.identification import identify


def simulate(cycles, charge=0.02, discharge=0.05, recovery=0.25):
    """The paper's equation 5, under requests that alternate with rests."""
    request = np.tile([5.0] * 3 + [0] * 12 + [-2.0] * 3 + [0] * 12, cycles)
    state, states = 0.5, []
    for kw in request:
        state += kw * (charge if kw > 0 else discharge) if kw else recovery * (0.5 - state)
        states.append(state)
    return request, np.array(states)


def test_the_gains_and_the_recovery_of_a_known_battery_are_recovered():
    request, state = simulate(10)
    battery = identify(request, request, request == 0, state)
    assert battery.charge_per_kwh == pytest.approx(0.02)
    assert battery.discharge_per_kwh == pytest.approx(0.05)
    assert battery.recovery_per_hour == pytest.approx(0.25, abs=0.01)


def test_hours_at_a_limit_and_gaps_do_not_bias_the_gains():
    request, state = simulate(10, charge=0.04, discharge=0.1)
    state[::17] = np.nan
    battery = identify(request, request, request == 0, state.clip(0, 1))
    assert battery.charge_per_kwh == pytest.approx(0.04)
    assert battery.discharge_per_kwh == pytest.approx(0.1)


def test_too_few_requests_identify_nothing():
    request, state = simulate(2)
    assert identify(request, request, request == 0, state) is None
    assert identify(0 * request, 0 * request, request == 0, state) is None


def test_no_recovery_is_reported_for_an_asset_that_was_never_left_at_rest():
    request, state = simulate(10)
    assert np.isnan(identify(request, request, np.zeros(len(state), bool), state).recovery_per_hour)
