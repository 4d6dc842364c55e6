import numpy as np

from flexcast.models.response.flexibility.inverse import invert
from tests.flexible_assets import BATTERY, TANK, USUAL, assets_of, daily_baseline, varied_prices

ASSETS = assets_of([TANK, BATTERY], daily_baseline(1))
UNSET = np.full(48, np.nan)


def used_kwh(signal):
    return ASSETS.baseline_kwh + ASSETS.respond(signal).change_kwh


def test_a_reachable_profile_is_met_by_each_asset_and_by_their_total():
    target_kwh = used_kwh(np.concatenate([varied_prices(1)[:24], UNSET[24:]]))
    swing_kwh = np.std(target_kwh - ASSETS.baseline_kwh)
    each = invert(ASSETS, target_kwh, UNSET, range(24), (0.0, 250.0))
    total = invert(ASSETS, target_kwh.sum(axis=0), UNSET, range(24), (0.0, 250.0))
    assert np.std(used_kwh(each) - target_kwh) < 0.03 * swing_kwh
    assert np.std((used_kwh(total) - target_kwh).sum(axis=0)) < 0.06 * swing_kwh


def test_an_unreachable_profile_takes_prices_to_their_limits_and_no_further():
    target_kwh = np.where(np.arange(24) % 6 < 3, 500.0, -500.0)
    prices = invert(ASSETS, target_kwh, UNSET, range(6, 24), (np.array([90.0, 80.0]), 115.0))
    assert prices.min(axis=1).round(6).tolist() == [90, 80]
    assert prices.max(axis=1).round(6).tolist() == [115, 115]
    assert (prices[:, :6] == USUAL).all()
    assert (prices[:, 24:] == USUAL).all()


def test_the_baseline_needs_only_the_usual_price():
    prices = invert(ASSETS, ASSETS.baseline_kwh, UNSET, range(24), (0.0, 250.0))
    assert np.abs(prices - USUAL).max() < 0.01
