import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from flexcast.models.errors import ImpossibleRequestError
from flexcast.models.negotiation.curves import TabledDemand
from flexcast.models.negotiation.local_market import LocalMarket, Participant
from flexcast.models.negotiation.outcome import market_of, negotiate
from flexcast.models.negotiation.scenario_file import Buyer, Rules, Scenario, Supplier

ONE = (Buyer("only", 60, 3),)
THREE = (Buyer("a", 25, 2), Buyer("b", 35, 3), Buyer("c", 20, 1, joins=50))


def run(buyers=ONE, supplier=None, **rules):
    scenario = Scenario(supplier or Supplier(), Rules(**rules), buyers)
    return negotiate(market_of(scenario), scenario.negotiation)


def refusal(*arguments, **rules):
    with pytest.raises(ImpossibleRequestError) as caught:
        run(*arguments, **rules)
    return str(caught.value)


def suggested(message):
    return float(re.search(r"step = (.*)\.$", message)[1])


def test_the_papers_buyer_ends_at_20_for_a_price_of_3():
    agreement = run(step=0.1)
    assert (agreement.mwh, agreement.price_per_mwh) == pytest.approx((20, 3))
    # The first gap is 60/3 − (10/3 + 1.18 + 0.3).
    assert agreement.path_mwh[[0, 1, -1], 0] == pytest.approx([3, 4.518667, 20])
    assert agreement.largest_stable_step == pytest.approx(2 / (50 / 400 + 0.06))


@given(st.floats(11, 1e5), st.floats(0.001, 1))
def test_a_step_is_found_that_reaches_the_root_of_the_papers_quadratic(budget, losses):
    root = max(np.roots([losses, 1.3, 10 - budget]))
    agreement = run((Buyer("only", budget, root / 2),), Supplier(losses_per_mwh=losses))
    assert agreement.path_mwh[-1, 0] == pytest.approx(root, rel=1e-6)


def test_a_step_that_breaks_the_papers_sufficient_condition_can_still_converge():
    path = run((Buyer("only", 60, 18),), step=8).path_mwh[:, 0]
    assert path[1] > 20 > path[2]
    assert path[-1] == pytest.approx(20)


@pytest.mark.parametrize(("step", "cause"), [(12, "overshoots"), (1e-4, "has not reached")])
def test_a_bad_step_is_refused_with_one_that_works(step, cause):
    message = refusal(step=step)
    assert cause in message
    assert run(step=suggested(message)).path_mwh[-1, 0] == pytest.approx(20)


def test_the_cobweb_cycles_on_the_papers_curves():
    message = refusal(method="cobweb")
    assert "swings" in message
    assert run(step=suggested(message)).mwh == pytest.approx(20)


def test_the_cobweb_spirals_in_where_supply_is_steeper_than_demand():
    # Supply is p = 1 + Q and demand p = 7 − Q/2, so each round halves the distance from Q = 4.
    demand = TabledDemand(np.array([0.0, 7.0]), np.array([14.0, 0.0]))
    market = LocalMarket(Supplier(0, 1, 1, 0), demand, [Participant(demand, 8.0)])
    path = negotiate(market, Rules(method="cobweb")).path_mwh[:, 0]
    assert path[[0, 1, 2, 3, -1]] == pytest.approx([8, 2, 5, 3.5, 4])


def test_three_buyers_share_the_ramp_and_end_at_25():
    agreement = run(THREE, method="ramps", ramp_mwh=0.5)
    path = agreement.path_mwh
    assert path[1] - path[0] == pytest.approx([0.25, 0.25, 0])
    assert np.abs(np.diff(path.sum(axis=1))).max() <= 0.5 + 1e-12
    assert np.all(path[:51, 2] == 1)
    assert path[-1] == pytest.approx(np.array([25, 35, 20]) / 3.2)


def test_when_a_buyer_leaves_the_rest_reach_their_own_equilibrium():
    buyers = (Buyer("a", 25, 2, leaves=100), Buyer("b", 40, 3), Buyer("c", 20, 1))
    path = run(buyers, method="ramps", ramp_mwh=0.5).path_mwh
    assert path[-1] == pytest.approx([0, 40 / 3, 20 / 3])
    assert np.abs(np.diff(path.sum(axis=1))).max() <= 0.5 + 1e-12


def test_a_budget_below_the_fixed_cost_clears_at_no_price():
    assert "would spend 8 and the supplier asks 10" in refusal((Buyer("poor", 8),))


def test_a_supplier_too_small_for_the_demand_is_named_as_the_cause():
    assert "the most that can be traded, 15 MWh" in refusal(ONE, Supplier(max_mwh=15))


def test_a_ramp_too_slow_for_the_rounds_is_named_as_the_cause():
    assert "0.001 MWh is too slow for the 17 MWh" in refusal(method="ramps", ramp_mwh=0.001)
