from itertools import product

import numpy as np
import pytest

from flexcast.models.errors import ImpossibleRequestError
from flexcast.models.negotiation.buying_times import plan_purchases
from flexcast.models.negotiation.scenario_file import Storage, Supplier


@pytest.mark.parametrize("seed", range(6))
def test_no_whole_number_plan_is_cheaper(seed):
    random = np.random.default_rng(seed)
    need, price = random.integers(0, 4, 5), random.integers(-2, 9, 5)
    plans = np.array(list(product(range(5), repeat=5)))
    levels = 1 + np.cumsum(plans - need, axis=1)
    allowed = (levels.min(axis=1) >= 0) & (levels.max(axis=1) <= 3) & (levels[:, -1] == 1)
    storage = Storage(tuple(need * 1.0), tuple(price * 1.0), 3, level_mwh=1, max_purchase_mwh=4)
    assert plan_purchases(storage, Supplier()).cost == pytest.approx(min(plans[allowed] @ price))


def test_buying_all_at_once_costs_the_supplier_more_than_buying_evenly():
    purchases = plan_purchases(Storage((5, 5), (1, 9), 5), Supplier())
    assert purchases.mwh == pytest.approx([10, 0])
    assert (purchases.supply_cost, purchases.even_supply_cost) == pytest.approx((39, 36))


def test_a_need_beyond_the_connection_and_the_store_is_refused():
    with pytest.raises(ImpossibleRequestError, match="store of 1 MWh"):
        plan_purchases(Storage((0, 9), (1, 1), 1, max_purchase_mwh=5), Supplier())
