import numpy as np
import pytest
from scipy.optimize import minimize

from flexcast.models.control.signals import EFFORT
from flexcast.models.control.trimming import STIFFNESS, Problem, trim

SLOPES = np.array([[0.004], [0.002], [0.001]])
SHARE = np.array([0.5, 0.3, 0.2])
TARGET = 0.15 * np.sin(np.arange(8))
PENALTY, ERROR = 40.0, 0.06
START = np.zeros((3, 8))


def use(prices):
    return -SLOPES * (prices - prices.mean(axis=1, keepdims=True))


def loss(prices, caused):
    return -0.5 * (prices * caused).sum(axis=1)


def problem(low=-30.0, high=30.0, model=use):
    def gradient(_, weights):
        return -SLOPES * (weights - weights.mean(axis=1, keepdims=True))

    aim = TARGET, np.full(8, PENALTY), ERROR
    bounds = START, START + low, START + high
    return Problem(model, gradient, loss, *aim, *bounds, np.full((3, 1), 20.0), SHARE)


def objective(prices):
    prices = prices.reshape(3, 8)
    miss = use(prices).sum(axis=0) - TARGET
    imbalance = (np.abs(miss) + ERROR * np.exp(-np.abs(miss) / ERROR)).sum()
    strain = STIFFNESS * SHARE @ ((prices / 20) ** 2).sum(axis=1)
    return PENALTY * (imbalance + strain) + loss(prices, use(prices)).sum()


def test_the_search_gains_nine_tenths_of_what_a_general_solver_does():
    least = minimize(objective, START.ravel(), bounds=[(-30, 30)] * 24, tol=1e-12).fun
    found = objective(trim(problem(), START, EFFORT))
    assert objective(START) - found == pytest.approx(objective(START) - least, rel=0.1)


def test_prices_stay_within_bounds_and_fixed_ones_stay_put():
    high = np.where(np.arange(8) < 3, 0, 5)
    prices = trim(problem(-high, high), START, EFFORT)
    assert not prices[:, :3].any()
    assert np.abs(prices).max() == 5


def test_a_misleading_gradient_does_no_harm():
    assert not trim(problem(model=lambda prices: -use(prices)), START, EFFORT).any()
