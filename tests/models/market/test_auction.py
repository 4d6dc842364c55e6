from datetime import date

import numpy as np
import pytest

from flexcast.models.calendar import MarketCalendar
from flexcast.models.market.auction import clear
from flexcast.models.market.orders import Block, Curves, Orders

QUARTERS = MarketCalendar("Europe/Copenhagen", 15, "DK")
ORDERS = Orders(
    date(2025, 11, 3),
    Curves(np.array([1.0, -0.4]), -500, 4000),
    (Block("early", 50, np.array([2.0, 0.0])), Block("late", 60, np.array([0.0, 1.0]))),
)


@pytest.mark.parametrize(
    ("spot", "block", "kwh"),
    [
        ([40, 45], "early", [750, -100]),  # Surpluses of 20 and 15.
        ([45, 45], "late", [250, 150]),  # 10 and 15.
        ([-20, 0], "early", [750, -100]),
        ([51, 60], "late", [250, 150]),
        ([51, 61], None, [250, -100]),
    ],
)
def test_the_block_in_the_money_with_the_greatest_surplus_is_accepted(spot, block, kwh):
    purchase = clear(ORDERS, np.array(spot, float), QUARTERS)
    assert (purchase.block, purchase.kwh.tolist()) == (block, kwh)


def test_the_peak_is_that_of_the_curve_with_the_largest_block():
    assert ORDERS.peak_mw == 3.0
