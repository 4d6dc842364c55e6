from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from flexcast.models.calendar import ONE_DAY, MarketCalendar
from flexcast.models.control.policy import SignalPolicy
from flexcast.models.control.probing import probes
from flexcast.models.control.signals import fallback_signals, plan_signals
from flexcast.models.control.spot_signals import SpotSignals
from flexcast.models.fleet.answers import ExpectedUse
from flexcast.models.market.auction import Purchase, clear
from flexcast.models.market.intraday_policy import IntradayPolicy
from tests.market_fleets import LOAD, TOWER, bid_of, fleet_of, market_of

POLICY, NO_INTRADAY = SignalPolicy(), IntradayPolicy()
DEAR_IMBALANCE = IntradayPolicy(imbalance_fee_per_mwh=300)
QUARTERS = MarketCalendar("Europe/Copenhagen", 15, "DK")


def signals_of(fleet, spot=None, policy=POLICY, intraday=NO_INTRADAY):
    plan, spot = bid_of(fleet), market_of(fleet)[1] if spot is None else spot
    purchase = clear(plan.orders, spot, fleet.calendar)
    return plan_signals(fleet, plan, purchase, spot, policy, intraday), purchase


def gap(fleet, signals, kwh):
    return np.abs(ExpectedUse(fleet).under(signals).sum(axis=0) - kwh).sum() / kwh.sum()


def test_the_fleet_is_expected_to_come_nearer_to_what_was_bought_than_under_the_spot_price():
    fleet = fleet_of()
    signals, purchase = signals_of(fleet)
    passed_on = np.tile(market_of(fleet)[1], (3, 1))
    assert gap(fleet, signals, purchase.kwh) < 0.8 * gap(fleet, passed_on, purchase.kwh)
    assert gap(fleet, fallback_signals(fleet, POLICY), purchase.kwh) > 0.15


@pytest.mark.parametrize("has_bid", [True, False])
def test_trades_unlike_any_offer_are_followed_against_the_spot_price_if_imbalance_is_dear(has_bid):
    fleet = fleet_of()
    plan, spot = bid_of(fleet), market_of(fleet)[1]
    offered = clear(plan.orders, spot, fleet.calendar)
    kwh = plan.baseline_kwh - 0.5 * (offered.kwh - plan.baseline_kwh)
    signals = plan_signals(
        fleet, plan if has_bid else None, Purchase(kwh, offered.block), spot, POLICY, DEAR_IMBALANCE
    )
    assert gap(fleet, signals, kwh) < gap(fleet, fallback_signals(fleet, POLICY), kwh) / 2


def test_when_no_block_is_accepted_prices_hold_the_fleet_back():
    fleet = fleet_of()
    plan, spot = bid_of(fleet), market_of(fleet)[1]
    usual, _ = signals_of(fleet)
    curve_kwh = plan.orders.curves.mw * 1000
    signals = plan_signals(fleet, plan, Purchase(curve_kwh), spot, POLICY, NO_INTRADAY)
    assert gap(fleet, signals, curve_kwh) < gap(fleet, usual, curve_kwh)


@pytest.mark.parametrize("spot", [None, np.zeros(24), np.linspace(-500, 4000, 24)])
def test_signals_are_whole_cents_within_each_assets_bounds(spot):
    low, high = np.array([70.004, -100, 0]), np.array([95.006, 20, 4000])
    signals, _ = signals_of(fleet_of(min_price_per_mwh=low, max_price_per_mwh=high), spot)
    assert ((low[:, None] <= signals) & (signals <= high[:, None])).all()
    assert np.array_equal(signals, signals.round(2))


def test_prices_beyond_a_bound_keep_their_order_and_those_well_within_are_untouched():
    spot = np.linspace(-400, 1900, 24)
    (signal,), _ = signals_of(fleet_of(LOAD), spot)
    assert (signal[0], signal[-1]) == (-100, 500)
    assert (np.diff(signal) > 0).all()
    assert signal[5:8] == pytest.approx([100, 200, 300])


def test_a_timid_signal_passes_on_less_of_an_unusual_day():
    fleet = fleet_of()
    spot = market_of(fleet)[1] + 150
    shown = [SpotSignals(fleet, SignalPolicy(boldness=b)).at(spot) for b in (0, 0.3, 0.5)]
    assert (shown[0][:2] == 80).all()
    assert 80 < shown[1][0].mean() < spot.mean() - 50
    assert shown[2][0] == pytest.approx(spot, abs=0.006)
    assert shown[0][2] == pytest.approx(spot, abs=0.006)


def test_only_a_crowd_of_small_assets_is_spread_and_never_on_a_spot_contract():
    crowd = fleet_of(*[TOWER] * 40, contracts=("tailored",) * 39 + ("spot",))
    spot = market_of(crowd)[1]
    apart = SpotSignals(crowd, POLICY).at(spot) - spot
    assert 0.3 < apart[:39].std(axis=0).min() < apart[:39].std(axis=0).max() < 6
    assert not apart[39].any()
    assert SpotSignals(fleet_of(), POLICY).at(spot)[0] == pytest.approx(spot, abs=0.006)


def test_a_long_day_gets_a_price_for_each_period():
    signals, _ = signals_of(fleet_of(TOWER, calendar=QUARTERS, day=date(2026, 10, 25)))
    assert signals.shape == (1, 100)
    assert np.isfinite(signals).all()


def test_a_paused_asset_gets_the_flat_price():
    signals, _ = signals_of(fleet_of(paused=np.array([True, False, True])))
    assert (signals[[0, 2]] == 80).all()
    assert np.ptp(signals[1]) > 20


@pytest.mark.parametrize("changes", [{}, {"outlooks": (None,)}], ids=["inflexible", "new"])
def test_an_asset_that_is_not_steered_is_shown_the_spot_price(changes):
    fleet = fleet_of(LOAD, **changes)
    assert signals_of(fleet)[0][0] == pytest.approx(market_of(fleet)[1], abs=0.006)


def test_contracts_decide_what_is_shown_whatever_the_bounds():
    fleet = fleet_of(contracts=("spot", "fixed", "spot"), max_price_per_mwh=np.full(3, 50.0))
    signals, purchase = signals_of(fleet)
    assert (signals[[0, 2]] == market_of(fleet)[1]).all()
    assert (signals[1] == 80).all()
    assert purchase.block is not None


def test_only_an_unknown_asset_whose_price_would_bring_no_news_is_probed():
    fleet = fleet_of()
    fleet = replace(fleet, outlooks=(None, None, fleet.outlooks[2]))
    repeated = fleet.sent[:, -24:]
    today, again, tomorrow = (
        probes(replace(fleet, day=day), repeated)
        for day in (fleet.day, fleet.day, fleet.day + ONE_DAY)
    )
    assert today.std(axis=1) == pytest.approx([12, 12, 0])
    assert np.array_equal(today, again)
    assert not np.allclose(today[0], today[1])
    assert not np.allclose(today, tomorrow)
    assert not probes(fleet, repeated[:, ::-1]).any()


def test_signals_leave_the_spot_price_only_as_far_as_that_is_worth():
    fleet = fleet_of()
    spot = market_of(fleet)[1]

    def departure(**choices):
        return np.abs(signals_of(fleet, **choices)[0] - spot).mean()

    assert departure(policy=SignalPolicy(boldness=1)) < 0.006
    assert departure(intraday=IntradayPolicy(imbalance_fee_per_mwh=0)) < 0.006
    assert departure(intraday=IntradayPolicy("auctions", fee_per_mwh=0.1)) < departure() / 2


def test_a_feeders_limit_holds_and_the_other_assets_still_follow_the_purchase():
    fleet = fleet_of(groups=("north", None, None), group_limits_kw={"north": 1400})
    signals, purchase = signals_of(fleet)
    assert ExpectedUse(fleet).under(signals)[0].max() <= 1400
    assert gap(fleet, signals, purchase.kwh) < 0.06
