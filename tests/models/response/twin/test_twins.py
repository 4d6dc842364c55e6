from itertools import combinations

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, minimize

from flexcast.models.response.catalogue import TWINS
from flexcast.models.response.protocol import new_state, stack
from flexcast.models.response.twin import thermostat
from flexcast.models.response.twin.cheapest_periods import CheapestPeriodsTwin
from flexcast.models.response.twin.optimiser import OptimiserTwin
from flexcast.models.response.twin.price_limit import PriceLimitTwin
from flexcast.models.response.twin.sample import MeterSample
from flexcast.models.response.twin.storage import StorageTwin
from tests.learning_assets import USUAL, situation_of, span, varied_prices

PRICES = 20 * np.sin(np.arange(24) / 2.5) + np.random.default_rng(0).normal(0, 5, 24)
STORE = {
    "capacity_kwh": 30.0,
    "power_kw": 10.0,
    "softness_per_mwh": 20.0,
    "routine_kw": 6.0,
    "ceiling_kw": 20.0,
}
"""It can go from 0 to 20 kW, and usually draws 6."""


def run(twin, prices, **values):
    state = new_state(twin, **values)
    return twin.change_kw(state, situation_of(USUAL + prices), range(len(prices)))[0]


def best_moves(cost, bounds, reach):
    """By a general solver, for a store that ends as it began."""
    contents = np.tri(24)
    limits = [LinearConstraint(contents[:-1], -reach, reach), LinearConstraint(contents[-1:], 0, 0)]
    return minimize(cost, np.zeros(24), method="SLSQP", bounds=[bounds] * 24, constraints=limits).x


def test_the_storage_twin_solves_its_programme_as_a_general_solver_does():
    best = best_moves(lambda v: PRICES @ v + v @ v, (-6, 10), 15)

    assert run(StorageTwin(), PRICES, **STORE) == pytest.approx(best, abs=0.25)


def test_the_optimiser_twins_first_moves_are_those_of_a_general_solver():
    best = best_moves(lambda v: PRICES @ v + 20 * (1 + PRICES / 60) @ v**2, (-0.4, 0.6), 1.5)

    change = run(
        OptimiserTwin(),
        PRICES,
        power_kw=1.0,
        capacity_hours=3.0,
        usual_share=0.4,
        softness_per_mwh=40.0,
        growth_per_price=1 / 60,
        horizon_hours=24.0,
    )

    assert change[:4] == pytest.approx(best[:4], abs=0.02)


def test_a_store_is_not_cycled_for_less_than_its_wear():
    assert np.abs(run(StorageTwin(), PRICES, **STORE, threshold_per_mwh=40.0)).max() < 1e-9


def test_a_store_carries_nothing_across_the_hours_that_it_is_away():
    here = ~np.isin(np.arange(24), range(10, 14))
    away = STORE | {"ceiling_kw": 20.0 * here, "routine_kw": 6.0 * np.tile(here, 2)}

    change = run(StorageTwin(), np.where(np.arange(24) < 12, -20.0, 20.0), **away)

    assert change[:10].sum() == pytest.approx(0, abs=0.1)


@pytest.mark.parametrize("rule", [thermostat.BEHIND, thermostat.DAY, thermostat.FADING])
def test_a_thermostat_coasts_through_dear_hours_and_then_makes_up_for_it(rule):
    prices = 30.0 * np.isin(np.arange(24), [16, 17, 18])
    abrupt = STORE | {"softness_per_mwh": 0.01, "threshold_per_mwh": 10.0, "notice_per_mwh": 1e4}

    change = run(thermostat.ThermostatTwin(), prices, rule=rule, window_hours=24.0, **abrupt)

    assert change[15:22] == pytest.approx([0, -6, -6, -3, 10, 5, 0], abs=0.01)


@pytest.mark.parametrize("block", [1, 2, 3])
def test_plant_with_a_deadline_runs_in_the_cheapest_of_all_the_ways_that_it_may(block):
    ways = [
        [t for start in starts for t in range(start, start + block)]
        for starts in combinations(range(4, 19 - block), 6 // block)
    ]
    best = min((way for way in ways if len(set(way)) == 6), key=lambda way: PRICES[way].sum())

    change = run(
        CheapestPeriodsTwin(),
        PRICES,
        power_kw=1.0,
        opens_hour=4,
        window_hours=14,
        run_hours=6,
        least_run_hours=block,
        softness_per_mwh=0.01,
    )

    assert np.flatnonzero(change > 0).tolist() == best


def test_plant_with_a_limit_skips_a_short_dip_and_finishes_a_run_that_it_began():
    prices = np.array([9, -1, 9, 9, -9, 2, -9, -9, 1, *[9] * 15], float)

    change = run(PriceLimitTwin(), prices, power_kw=1, threshold_per_mwh=USUAL, least_run_hours=3)

    assert np.flatnonzero(change).tolist() == [4, 5, 6, 7]


@pytest.mark.parametrize("twin", TWINS, ids=lambda twin: twin.name)
def test_no_twin_sees_tomorrows_prices_before_they_are_published(twin):
    prices = varied_prices(span(5))
    states = stack(twin.starts(MeterSample(120 - prices, situation_of(prices))))

    def until_publication(shown):
        situation = situation_of(shown).of(np.zeros(len(states), int))
        return twin.change_kw(states, situation, range(3 * 24 + 13))

    other = np.where(np.arange(len(prices)) < 4 * 24, prices, -500.0)
    np.testing.assert_array_equal(until_publication(other), until_publication(prices))
