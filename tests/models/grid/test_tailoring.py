import numpy as np
import pytest

from flexcast.models.characteristics.index import flexibility_index
from flexcast.models.grid.tailoring import tailor

HOURS = np.arange(48)
SLOW, FAST = np.cos(2 * np.pi * HOURS / 48), np.cos(2 * np.pi * HOURS / 2)
COST = 5 + SLOW + FAST


def test_each_asset_keeps_the_frequencies_it_answers_at_the_costs_mean_and_variance():
    # A mean of two hours cannot follow a price that alternates hourly.
    (smooth,) = tailor(COST, np.array([[-0.5, -0.5]]))
    assert smooth == pytest.approx(5 + np.sqrt(3) * SLOW)


def test_an_asset_that_answers_everything_or_nothing_gets_the_cost_itself():
    assert tailor(COST, np.array([[-2.0, 0], [0, -2], [0, 0]])) == pytest.approx(
        np.tile(COST, (3, 1))
    )


def test_a_flat_cost_stays_flat():
    assert tailor(np.full(24, 0.1), np.array([[-1.0, 0.5]])) == pytest.approx(np.full((1, 24), 0.1))


@pytest.mark.parametrize("impulse", [[-0.5, 0.5], [-0.3, -0.2, -0.1]])
def test_tailoring_raises_the_flexibility_index_for_the_asset_and_the_grid(impulse):
    def use(signal):
        return 10 + sum(h * np.roll(signal - 5, lag) for lag, h in enumerate(impulse))

    (tailored,), baseline = tailor(COST, np.array([impulse])), np.full(48, 10.0)
    common = flexibility_index(COST, use(COST), baseline)
    assert flexibility_index(tailored, use(tailored), baseline) > common
    assert flexibility_index(COST, use(tailored), baseline) > common
