from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from flexcast.models.calendar import ONE_DAY, MarketCalendar
from flexcast.models.control.policy import SignalPolicy
from flexcast.models.control.probing import probing_swings
from flexcast.models.control.shaping import swing_of
from flexcast.models.control.signals import fallback_signals, plan_signals
from flexcast.models.control.steering import Steering
from flexcast.models.market.auction import Purchase, clear
from flexcast.models.market.scenarios import RecentPrices
from tests.market_fleets import LOAD, TOWER, bid_of, fleet_of, market_of

POLICY = SignalPolicy()
QUARTERS = MarketCalendar("Europe/Copenhagen", 15, "DK")


def signals_of(fleet, spot=None):
    plan, spot = bid_of(fleet), market_of(fleet)[1] if spot is None else spot
    purchase = clear(plan.orders, spot, fleet.calendar)
    return plan_signals(fleet, plan, purchase, spot, POLICY), purchase


def gap(fleet, signals, kwh):
    return np.abs(Steering(fleet).predict(signals).sum(axis=0) - kwh).sum() / kwh.sum()


def test_the_fleet_is_expected_to_use_what_was_bought():
    fleet = fleet_of()
    signals, purchase = signals_of(fleet)
    assert gap(fleet, signals, purchase.kwh) < 0.04
    assert gap(fleet, fallback_signals(fleet, POLICY), purchase.kwh) > 0.15


@pytest.mark.parametrize("has_bid", [True, False])
def test_trades_unlike_any_offer_are_followed_even_against_the_spot_price(has_bid):
    fleet = fleet_of()
    plan, spot = bid_of(fleet), market_of(fleet)[1]
    offered = clear(plan.orders, spot, fleet.calendar)
    kwh = plan.baseline_kwh - 0.5 * (offered.kwh - plan.baseline_kwh)
    signals = plan_signals(
        fleet, plan if has_bid else None, Purchase(kwh, offered.block), spot, POLICY
    )
    assert gap(fleet, signals, kwh) < gap(fleet, fallback_signals(fleet, POLICY), kwh) / 2


def test_when_no_block_is_accepted_prices_hold_the_fleet_back():
    fleet = fleet_of()
    plan, spot = bid_of(fleet), market_of(fleet)[1]
    usual, _ = signals_of(fleet)
    curve_kwh = plan.orders.curves.mw * 1000
    signals = plan_signals(fleet, plan, Purchase(curve_kwh), spot, POLICY)
    assert gap(fleet, signals, curve_kwh) < gap(fleet, usual, curve_kwh)


@pytest.mark.parametrize("spot", [None, np.zeros(24), np.linspace(-500, 4000, 24)])
def test_signals_are_whole_cents_within_each_assets_bounds(spot):
    low, high = np.array([70.004, -100, 0]), np.array([95.006, 20, 4000])
    signals, _ = signals_of(fleet_of(min_price_per_mwh=low, max_price_per_mwh=high), spot)
    assert ((low[:, None] <= signals) & (signals <= high[:, None])).all()
    assert np.array_equal(signals, signals.round(2))
    assert (np.ptp(signals, axis=1) > 5).all()


def test_a_long_day_gets_a_price_for_each_period():
    signals, _ = signals_of(fleet_of(TOWER, calendar=QUARTERS, day=date(2026, 10, 25)))
    assert signals.shape == (1, 100)
    assert np.isfinite(signals).all()


def test_a_paused_asset_gets_the_flat_price():
    signals, _ = signals_of(fleet_of(paused=np.array([True, False, True])))
    assert (signals[[0, 2]] == 80).all()
    assert np.ptp(signals[1]) > 20


@pytest.mark.parametrize("changes", [{}, {"outlooks": (None,)}], ids=["inflexible", "new"])
def test_an_asset_that_is_not_steered_is_probed_around_the_flat_price(changes):
    (signal,), _ = signals_of(fleet_of(LOAD, **changes))
    assert signal.mean() == pytest.approx(80, abs=signal.std())
    assert signal.std() > 15


def test_probes_are_repeatable_but_differ_by_asset_and_day():
    fleet = fleet_of()
    spot = market_of(fleet)[1]
    today, again, tomorrow = (
        probing_swings(replace(fleet, day=day), spot, RecentPrices.of_day(spot))
        for day in (fleet.day, fleet.day, fleet.day + ONE_DAY)
    )
    assert np.array_equal(today, again)
    assert np.corrcoef([*today, *tomorrow])[np.triu_indices(6, 1)].mean() < 0.3


def test_a_bolder_signal_follows_an_unusual_day_more_closely():
    hours = np.arange(24) / 24 * 2 * np.pi
    recent, spot = RecentPrices(50 + 30 * np.sin(hours), 50, 20), 50 + 30 * np.cos(hours)
    likeness = [np.corrcoef(swing_of(spot, recent, 1, b), spot)[0, 1] for b in (0.1, 0.5, 1)]
    assert likeness[0] < 0.2 < likeness[1] < 0.9 < likeness[2]
    assert not swing_of(spot, recent, 1, 0).any()


def test_a_feeders_limit_holds_and_the_other_assets_still_follow_the_purchase():
    fleet = fleet_of(groups=("north", None, None), group_limits_kw={"north": 1400})
    signals, purchase = signals_of(fleet)
    assert Steering(fleet).predict(signals)[0].max() <= 1400
    assert gap(fleet, signals, purchase.kwh) < 0.06
