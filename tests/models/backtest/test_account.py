from dataclasses import replace

import numpy as np
import pytest

from flexcast.models.backtest.account import Account
from flexcast.models.market.fees import Fees

ACCOUNT = Account(
    Fees(),
    spot_per_mwh=np.array([50.0, -10.0, 100.0]),
    imbalance_per_mwh=np.array([80.0, np.nan, 100.0]),
    used_kwh=np.array([2000.0, 4000.0, -1000.0]),
    bought_kwh=np.array([1000.0, 4500.0, -1000.0]),
    intraday_kwh=np.array([0.0, 3000.0, 500.0]),
    other_cost_by_day=np.array([5.0, 1.0]),
)


def test_total_cost_adds_both_fees_and_the_other_costs_to_the_energy():
    assert ACCOUNT.total_cost == pytest.approx((100 - 40 - 100) + 15 + 7 + 6)
    assert ACCOUNT.total_cost_by_day(np.array([0, 0, 1])) == pytest.approx([86, -98])
    assert replace(ACCOUNT, fees=Fees(20, 0)).total_cost == pytest.approx(-40 + 30 + 6)


def test_real_imbalance_prices_take_the_place_of_the_fee():
    assert ACCOUNT.settled_total_cost == pytest.approx(-40 + 30 + 7 + 6)


@pytest.mark.parametrize(
    ("share", "other_cost", "counts"), [(0.961, 6, True), (0.959, 6, False), (0.5, 7, True)]
)
def test_using_less_counts_only_with_another_cost_to_show(share, other_cost, counts):
    rival = replace(ACCOUNT, used_kwh=np.full(3, 1000.0))
    ours = replace(rival, used_kwh=share * rival.used_kwh, other_cost_by_day=np.array([other_cost]))
    assert ours.counts_against(rival) is counts
