import numpy as np
import pytest

from flexcast.models.simulation.threshold_plant import ThresholdDesign
from tests.simulated_days import WAVE, alone, run


def test_a_boiler_runs_below_the_price_of_gas_and_pays_for_gas_otherwise():
    boiler, always_on = alone(ThresholdDesign(100, 55)), alone(ThresholdDesign(100, 55))
    used, demand = run(boiler, WAVE, days=1)[0], run(always_on, 0 * WAVE, days=1)[0]
    assert np.array_equal(used > 0, WAVE < 55)
    assert boiler[0].other_cost == pytest.approx(0.055 * (demand - used).sum())
    assert always_on[0].other_cost == 0


def test_it_starts_only_for_a_run_that_pays_and_then_finishes_it():
    prices = np.full(24, 100.0)
    prices[[2, 10, 11]] = 0
    used = run(alone(ThresholdDesign(100, 45, least_run_hours=3)), prices, days=1)[0]
    assert np.flatnonzero(used).tolist() == [10, 11, 12]
