import numpy as np
import pytest

from flexcast.models.market.blending import blended
from flexcast.models.market.scenarios import RecentPrices, Scenarios


def test_blends_keep_the_mean_and_the_spread_of_the_weighted_days():
    price, probability = np.array([[20.0, 50], [100, 40], [60, 90]]), np.array([0.6, 0.3, 0.1])
    blends = blended(
        Scenarios(price, probability, RecentPrices(price[0], 50.0, 10.0))
    ).price_per_mwh
    assert blends.mean(axis=0) == pytest.approx(probability @ price, abs=3)
    spread = np.sqrt(np.diag(np.cov(price.T, aweights=probability, bias=True)))
    assert blends.std(axis=0) == pytest.approx(spread, rel=0.1)
