from dataclasses import replace
from datetime import date
from decimal import Decimal

import numpy as np
import pytest

from flexcast.models.calendar import MarketCalendar
from flexcast.models.errors import InvalidInputError
from flexcast.models.market.auction import clear
from flexcast.models.market.plan import BidPlan
from flexcast.models.market.rules import MarketRules
from tests.learned_fleets import DAY, HOURLY
from tests.market_fleets import BATTERY, LOAD, TOWER, bid_of, fleet_of, market_of

QUARTERS = MarketCalendar("Europe/Copenhagen", 15, "DK")


def is_multiple(value, step):
    return Decimal(repr(value)) % Decimal(step) == 0


@pytest.mark.parametrize(
    ("design", "calendar", "day", "periods", "floor"),
    [
        (TOWER, HOURLY, DAY, 24, -500),
        (BATTERY, HOURLY, DAY, 24, -500),
        (TOWER, QUARTERS, date(2026, 3, 29), 92, -500),
        (TOWER, QUARTERS, date(2026, 10, 25), 100, -600),
    ],
)
def test_orders_obey_the_auctions_rules(design, calendar, day, periods, floor):
    fleet = fleet_of(design, calendar=calendar, day=day)
    orders = bid_of(fleet, MarketRules()).orders.to_json(calendar)
    starts = [curve["start"] for curve in orders["curves"]]
    assert len(set(starts)) == periods
    for curve in orders["curves"]:
        low, high = curve["points"]
        assert (low["price"], high["price"], low["mw"]) == (floor, 4000, high["mw"])
        assert is_multiple(low["mw"], "0.1")
    assert 2 <= len({block["name"] for block in orders["blocks"]}) == len(orders["blocks"]) <= 24
    assert len({block["exclusive_group"] for block in orders["blocks"]}) == 1
    for block in orders["blocks"]:
        assert floor <= block["price"] <= 4000
        assert is_multiple(block["price"], "0.01")
        assert [period["start"] for period in block["periods"]] == starts
        for curve, period in zip(orders["curves"], block["periods"], strict=True):
            assert period["mw"] >= 0
            assert is_multiple(period["mw"], "0.1")
            assert abs(curve["points"][0]["mw"] + period["mw"]) <= fleet.max_kw.sum() / 1000 + 1e-9


@pytest.mark.parametrize("level", [-400, 0, 900])
def test_one_of_the_profiles_is_accepted_at_any_level_of_prices(level):
    fleet = fleet_of()
    plan, spot = bid_of(fleet), market_of(fleet)[1] + level
    purchase = clear(plan.orders, spot, HOURLY)
    assert purchase.block is not None
    assert np.abs(plan.profiles.kwh - purchase.kwh).max(axis=1).min() <= 1


def test_the_purchase_is_cheaper_than_the_baseline():
    fleet = fleet_of()
    plan, (_, spot) = bid_of(fleet), market_of(fleet)
    moved_kwh = clear(plan.orders, spot, HOURLY).kwh - plan.baseline_kwh
    assert (spot - spot.mean()) @ moved_kwh < 0
    assert 0 < plan.expected_saving < plan.expected_cost


@pytest.mark.parametrize("most", [0, 1, 3])
def test_no_more_blocks_are_offered_than_the_rules_allow(most):
    blocks = bid_of(fleet_of(), MarketRules(0.001, max_blocks=most)).orders.blocks
    assert len(blocks) <= most
    assert bool(blocks) == (most > 1)


def unknown(fleet):
    outlooks = tuple(replace(o, known=False, flexible=False) for o in fleet.outlooks)
    return replace(fleet, outlooks=outlooks)


@pytest.mark.parametrize(
    ("make", "note"),
    [
        (lambda: bid_of(fleet_of(LOAD)), None),
        (lambda: bid_of(fleet_of(paused=np.ones(3, bool))), None),
        (lambda: bid_of(fleet_of(), boldness=0), None),
        (lambda: bid_of(unknown(fleet_of())), "3 of the assets is not known yet"),
        (lambda: bid_of(fleet_of(), days=0), "fewer than 3 past days"),
    ],
    ids=["inflexible", "paused", "timid", "unknown", "no prices"],
)
def test_only_the_baseline_is_bid_without_grounds_for_more(make, note):
    plan = make()
    assert (plan.orders.blocks, plan.steered_assets) == ((), 0)
    assert plan.orders.curves.mw * 1000 == pytest.approx(plan.baseline_kwh, abs=1)
    assert [note in text for text in plan.notes] == ([True] if note else [])


def test_nothing_is_bought_for_an_asset_that_has_left_or_has_no_readings():
    fleet = fleet_of()
    active = np.ones((3, 24), bool)
    active[0, 12:] = active[2] = False
    plan = bid_of(replace(fleet, active=active, outlooks=(fleet.outlooks[0], None, None)))
    kwh = clear(plan.orders, market_of(fleet)[1], HOURLY).kwh
    assert kwh[:12].any()
    assert not kwh[12:].any()
    assert plan.notes == ("Nothing is bought for 1 of the assets, for want of readings.",)


def test_a_fleet_below_one_lot_is_told_that_it_is_too_small():
    plan = bid_of(fleet_of(), MarketRules(lot_mw=5))
    assert plan.orders.peak_mw == 0
    assert "too small to bid" in plan.notes[0]


def test_every_profile_keeps_a_feeders_limit():
    free = bid_of(fleet_of(TOWER)).profiles.kwh
    limited = bid_of(fleet_of(TOWER, groups=("north",), group_limits_kw={"north": 1400}))
    assert limited.profiles.kwh.max() <= 1400 < free.max()


@pytest.mark.parametrize("days", [0, 60])
def test_a_stored_plan_comes_back_whole(days):
    plan = bid_of(fleet_of(), days=days)
    stored = BidPlan.from_bytes(plan.to_bytes())
    assert stored.orders.to_json(HOURLY) == plan.orders.to_json(HOURLY)
    assert stored.to_bytes() == plan.to_bytes()


def test_a_plan_of_a_later_format_is_refused():
    with pytest.raises(InvalidInputError, match="format 99"):
        BidPlan.from_bytes(b'{"format": 99}')


def test_a_fleet_without_readings_is_not_called_small():
    (note,) = bid_of(fleet_of(outlooks=(None,) * 3)).notes
    assert "for want of readings" in note
