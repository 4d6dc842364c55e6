import numpy as np
import pytest

from flexcast.models.settlement import imbalance_share, saving, settled_cost

BOUGHT, USED = np.array([1000.0, 2000.0, 1000.0]), np.array([1500.0, 1000.0, 1200.0])
SPOT = np.array([100.0, -20.0, 40.0])


def test_a_shortfall_is_bought_and_a_surplus_sold_at_the_imbalance_price_or_else_at_spot():
    cost = settled_cost(BOUGHT, USED, SPOT, np.array([300.0, 10.0, np.nan]))
    assert cost == pytest.approx((100 - 40 + 40) + (0.5 * 300 - 1 * 10 + 0.2 * 40))


def test_imbalances_of_either_sign_add_up():
    assert imbalance_share(BOUGHT, USED) == pytest.approx(1700 / 3700)
    assert imbalance_share(BOUGHT, 0 * USED) is None


def test_moving_energy_saves_the_price_difference_and_using_less_all_day_saves_nothing():
    assert saving(USED, USED + np.array([-500, 500, 0]), SPOT) == pytest.approx(0.5 * 120)
    assert saving(USED, USED - 300, SPOT) == pytest.approx(0)
