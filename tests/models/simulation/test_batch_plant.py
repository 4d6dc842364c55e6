from itertools import combinations, pairwise

import numpy as np
import pytest

from flexcast.models.simulation.batch_plant import BatchDesign, starts_now
from tests.simulated_days import WAVE, alone, run


@pytest.mark.parametrize("seed", range(20))
def test_the_first_decision_is_that_of_a_search_of_all_schedules(seed):
    random = np.random.default_rng(seed)
    prices, runs, length = random.normal(size=10), *map(int, random.integers(1, 4, 2))
    schedules = [
        starts
        for starts in combinations(range(11 - length), runs)
        if all(b - a >= length for a, b in pairwise(starts))
    ]
    best = min(schedules, key=lambda starts: sum(prices[t : t + length].sum() for t in starts))
    assert starts_now(prices, runs, length) == (best[0] == 0)


@pytest.mark.parametrize("minutes", [15, 60])
@pytest.mark.parametrize(
    ("choices", "hours"),
    [
        ({}, [3, 4, 5, 12, 13, 14]),
        ({"least_run_hours": 6}, [0, 1, 2, 3, 4, 5]),
        ({"opens_hour": 6, "window_hours": 14}, [9, 10, 11, 12, 13, 14]),
    ],
)
def test_it_runs_the_cheapest_hours_that_its_limits_allow(choices, hours, minutes):
    plant = alone(BatchDesign(100, 6, noise=0, **choices), minutes)
    by_hour = run(plant, WAVE, days=2, minutes=minutes).reshape(2, 24, -1).sum(axis=2)
    assert np.flatnonzero(by_hour[1]).tolist() == hours


def test_it_rests_at_weekends():
    used = run(alone(BatchDesign(100, works_weekends=False)), WAVE, days=7)
    assert (used.reshape(7, 24).sum(axis=1) > 0).tolist() == [True] * 5 + [False] * 2
