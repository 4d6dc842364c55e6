import numpy as np
import pytest

from flexcast.models.market.open_position import expected_imbalance, worth_closing

ERRORS = np.random.default_rng(0).laplace(scale=50, size=200_000)


@pytest.mark.parametrize("gap", [-300.0, -20.0, 0.0, 90.0])
def test_the_expected_imbalance_is_the_mean_of_many_draws(gap):
    assert expected_imbalance(gap, 50) == pytest.approx(np.abs(gap + ERRORS).mean(), rel=0.01)


@pytest.mark.parametrize("gap", [-300.0, -8.0, 90.0])
@pytest.mark.parametrize(("penalty", "fee"), [(10, 2), (10, 0), (5, 4), (2, 2), (0, 2)])
def test_no_other_trade_costs_less_over_many_draws(gap, penalty, fee):
    def cost(trade):
        return fee * abs(trade) + penalty * np.abs(gap - trade + ERRORS[:20_000]).mean()

    (trade,) = worth_closing(np.array([gap]), np.array([50.0]), np.array([penalty]), fee)
    assert cost(trade) <= 1.001 * min(map(cost, range(-300, 100, 5)))
