from datetime import date

import pytest

from flexcast.models.market.rules import MarketRules


def test_the_floor_drops_on_29_may_2026():
    assert MarketRules().price_limits(date(2026, 5, 28)) == (-500, 4000)
    assert MarketRules().price_limits(date(2026, 5, 29)) == (-600, 4000)


def test_a_setting_replaces_the_dated_limit():
    assert MarketRules(price_cap_per_mwh=30_000).price_limits(date(2027, 1, 1)) == (-600, 30_000)


@pytest.mark.parametrize(
    "setting",
    [
        {"lot_mw": 0},
        {"lot_mw": float("nan")},
        {"max_blocks": -1},
        {"price_floor_per_mwh": 5000},
        {"price_cap_per_mwh": float("inf")},
    ],
)
def test_an_impossible_rule_is_refused_by_name(setting):
    with pytest.raises(ValueError, match=next(iter(setting))):
        MarketRules(**setting)
