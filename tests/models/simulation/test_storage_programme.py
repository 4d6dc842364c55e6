import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, linprog, minimize

from flexcast.models.simulation.storage_programme import Horizon, StoreDesign, best_inflow

PERIODS = 10


def random_programme(seed, stiffness):
    random = np.random.default_rng(seed)
    store = StoreDesign(6.0, 3.0, random.choice([1.0, 0.96]), stiffness)
    horizon = Horizon(
        price_per_mwh=random.uniform(-20, 120, PERIODS),
        friction_per_mwh=random.uniform(0, 8, PERIODS),
        usual_kwh=random.uniform(0, 1, PERIODS),
        least_kwh=random.uniform(-2, 0, PERIODS),
        most_kwh=random.uniform(2, 4, PERIODS),
        outflow_kwh=random.uniform(0, 1.5, PERIODS),
    )
    return store, horizon, random.uniform(0, 6)


def general_form(store, horizon, level):
    """Costs, bounds and level limits for the variables (more than usual, less than usual)."""
    price, friction, usual, least, most, outflow = horizon
    age = np.subtract.outer(np.arange(PERIODS), np.arange(PERIODS))
    carried = np.tril(store.retention**age)
    drift = level * store.retention ** np.arange(1, PERIODS + 1) + carried @ (usual - outflow)
    low, high = np.zeros(PERIODS), np.full(PERIODS, store.capacity_kwh)
    low[-1] = high[-1] = store.target_kwh
    costs, room = np.r_[price + friction, friction - price], np.r_[most - usual, usual - least]
    return costs, room, np.hstack([carried, -carried]), low - drift, high - drift


@pytest.mark.parametrize("seed", range(12))
def test_the_first_inflow_is_that_of_a_quadratic_programme_solver(seed):
    store, horizon, level = random_programme(seed, stiffness=25.0)
    costs, room, matrix, low, high = general_form(store, horizon, level)
    solved = minimize(
        lambda v: (costs @ v / 25 + v @ v / 2, costs / 25 + v),
        np.zeros(2 * PERIODS),
        jac=True,
        method="SLSQP",
        bounds=Bounds(0, room),
        constraints=[
            LinearConstraint(matrix[:-1], low[:-1], high[:-1]),
            LinearConstraint(matrix[-1:], low[-1:], high[-1:]),
        ],
        options={"ftol": 1e-12, "maxiter": 500},
    )
    expected = horizon.usual_kwh[0] + solved.x[0] - solved.x[PERIODS]
    assert best_inflow(store, horizon, level) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("seed", range(12))
def test_without_stiffness_it_is_that_of_a_linear_programme_solver(seed):
    store, horizon, level = random_programme(seed, stiffness=1e-3)
    costs, room, matrix, low, high = general_form(store, horizon, level)
    solved = linprog(
        costs, np.vstack([matrix, -matrix]), np.r_[high, -low], bounds=np.c_[0 * room, room]
    )
    expected = horizon.usual_kwh[0] + solved.x[0] - solved.x[PERIODS]
    assert best_inflow(store, horizon, level) == pytest.approx(expected, abs=1e-3)


def test_a_store_far_below_its_floor_fills_at_full_power():
    store, horizon, _ = random_programme(0, stiffness=25.0)
    assert best_inflow(store, horizon, -50.0) == horizon.most_kwh[0]
