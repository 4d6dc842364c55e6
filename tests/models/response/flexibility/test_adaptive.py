import numpy as np
import pytest

from benchmarks import tohidi
from flexcast.models.response.flexibility.adaptive import project

HALF = np.array([0.5])


def test_the_known_parameter_price_has_the_ideal_gains_of_the_papers_example():
    def price(state, change):
        return tohidi.EXAMPLE.price_for(np.array([change]), np.array([state]), HALF, 1e-6)[0]

    gains = price(1, 0) - price(0, 0), price(0, 1) - price(0, 0), price(0, 0)
    assert gains == pytest.approx((-1.11, -2.22, 1.11), abs=0.005)


@pytest.mark.parametrize(("price", "room"), [(0.2, 0.7), (0.9, 0.3)])
def test_a_periods_mean_change_is_that_of_small_euler_steps(price, room):
    state = 0.5
    for _ in range(2000):
        state += (1 - state - 0.9 * price) * room / 2.97 / 2000
    change = tohidi.EXAMPLE.change(HALF, np.array([price]), np.array([0.3]), 1.0)
    assert change[0] == pytest.approx((state - 0.5) * 2.97, rel=1e-3)


def test_with_known_parameters_demand_is_the_reference():
    assert np.abs(tohidi.demand_gaps(1.0, None)).max() < 1e-12


def test_with_unknown_parameters_the_example_tracks_to_a_hundredth():
    assert tohidi.tracking_rms(period_minutes=15) <= 0.01


def test_adapting_within_wide_bounds_beats_the_papers_bounds_and_not_adapting():
    ours, narrow, frozen = (
        np.sqrt(np.mean(tohidi.demand_gaps(0.25, law(0.25)) ** 2))
        for law in (tohidi.ignorant_law, tohidi.remark_5_law, tohidi.frozen_law)
    )
    assert 2 * ours < min(narrow, frozen)


def test_projection_stops_an_outward_push_at_the_bound_and_leaves_others_alone():
    gains, pushes = np.array([1.0, 1.0, 0.9, 0.5, 0.0, 0.0]), np.array([2, -2, 2, 2, -2, 2])
    assert project(gains, pushes, np.zeros(1), np.ones(1)) == pytest.approx([0, -2, 2, 2, 0, 2])
