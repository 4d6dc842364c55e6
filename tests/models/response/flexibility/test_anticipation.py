from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

from flexcast.models.response.flexibility.anticipation import (
    coming_after,
    coming_prices,
    price_rank,
    visible_until,
)
from tests.flexible_assets import HOURLY, TANK, first_period, varied_prices

GAMMA = 0.902
VISIBLE = visible_until(HOURLY, range(first_period(), first_period() + 48))


def weighted_moments(prices, gamma=GAMMA):
    weights = gamma ** np.arange(len(prices))
    mean = np.average(prices, weights=weights)
    return mean, np.average((prices - mean) ** 2, weights=weights)


def test_tomorrow_is_seen_from_13_o_clock():
    assert VISIBLE[[0, 12, 13, 36, 37]].tolist() == [24, 24, 48, 48, 72]


def test_coming_prices_are_the_weighted_moments_of_what_is_published():
    signal = varied_prices(2)
    expected = [weighted_moments(signal[t + 1 : end]) for t, end in enumerate(VISIBLE)]
    assert coming_prices(signal, VISIBLE, GAMMA)[:, :2] == pytest.approx(np.array(expected))


def test_one_period_alone_has_the_same_moments_with_the_usual_price_for_gaps():
    published, fading = np.array([120.0, np.nan, -30.0, 75.0]), -np.log(GAMMA)
    filled = np.nan_to_num(published, nan=90.0)
    mean, variance, by_foresight = coming_after(published, 10.0, 90.0, fading)
    assert (mean, variance) == pytest.approx(weighted_moments(filled))
    longer = weighted_moments(filled, np.exp(-fading / np.exp(1e-6)))[0]
    assert by_foresight == pytest.approx((longer - mean) / 1e-6, rel=1e-4)


def test_full_anticipation_without_softening_is_the_papers_formula():
    row = replace(TANK, anticipation=1.0, price_scale_per_mwh=0.0).to_row()
    assert price_rank(row, 70.0, 55.0, 400.0, 999.0)[0] == pytest.approx(norm.cdf(70, 55, 20))
