from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import BSpline

from flexcast.models.response.flexibility.function import FlexibilityFunction
from flexcast.models.response.flexibility.shapes import monotone_alpha, price_effect, state_effect
from tests.flexible_assets import TANK

GRID = np.linspace(0, 1, 401)


def state_curve(alpha):
    row = replace(TANK, alpha=alpha).to_row()
    return np.array([state_effect(row, state) for state in GRID])


def test_the_papers_water_tower_has_its_published_value():
    assert state_effect(TANK.to_row(), 0.25) == pytest.approx(0.302342, abs=1e-6)


def test_a_shape_that_already_falls_is_kept():
    assert monotone_alpha(-0.07, -0.88, 1.0) == pytest.approx((-0.07, 0.88, -0.88, 1.0))


def test_a_shape_inside_the_papers_box_that_rises_is_mended():
    assert np.diff(state_curve((0.0, 1.0, 1.0, -1.0))).max() > 0
    assert np.diff(state_curve(monotone_alpha(0.0, 1.0, -1.0))).max() < 0


@given(st.floats(-0.5, 0.5), st.floats(-5, 5), st.floats(-5, 5))
def test_every_mended_shape_falls_from_one_to_minus_one(skew, square, sixth):
    curve = state_curve(monotone_alpha(skew, square, sixth))
    assert curve[[0, -1]] == pytest.approx([1, -1])
    assert np.diff(curve).max() <= 0


def test_the_price_curve_is_a_sum_of_integrated_b_splines():
    beta = np.array([0.55, 0.08, 0.25, 0.11, 0.01])
    knots = np.array([0, 0, 0.25, 0.5, 0.75, 1, 1])
    density = BSpline(knots, beta * 2 / (knots[2:] - knots[:-2]), 1)
    row = replace(TANK, beta=tuple(beta)).to_row()
    effect, slope = np.array([price_effect(row, rank) for rank in GRID]).T
    assert effect == pytest.approx(1 - 2 * density.antiderivative()(GRID))
    assert slope == pytest.approx(-2 * density(GRID))


def test_a_function_survives_its_row():
    assert FlexibilityFunction.from_row(TANK.to_row()) == TANK
