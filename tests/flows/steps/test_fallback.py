from datetime import timedelta

import numpy as np

from flexcast.flows.steps.fallback import cover_with_flat_prices
from flexcast.flows.steps.signalling import fallback_is_firm
from tests.projects import send, stream
from tests.trading import DAY, EVE, FLAT, alert_kinds, during, revisions, sent, trade

FOUR_O_CLOCK = EVE + timedelta(hours=5)


def test_tomorrow_gets_the_flat_price_and_an_alert_at_the_fallback_time(fleet):
    assert cover_with_flat_prices(fleet, FOUR_O_CLOCK - timedelta(minutes=1)) == []
    assert len(cover_with_flat_prices(fleet, FOUR_O_CLOCK)) == 1
    assert cover_with_flat_prices(fleet, FOUR_O_CLOCK) == []
    assert [message["price_per_mwh"] for message in revisions(fleet)] == [FLAT] * 72
    assert alert_kinds(fleet) == ["fallback-price"]


def test_late_results_replace_the_fallback_unless_prices_are_firm(new_fleet):
    project, firm = new_fleet(), new_fleet(signals={"correction": "off"})
    for each in (project, firm):
        cover_with_flat_prices(each, FOUR_O_CLOCK)
    assert [fallback_is_firm(each, DAY) for each in (project, firm)] == [False, True]
    trade(project)
    assert sent(project, "pump").std() > 1
    assert alert_kinds(project) == []


def test_an_asset_that_joins_a_planned_day_is_covered_from_now_on(fleet):
    trade(fleet)
    send(fleet, "assets", [{"asset_id": "new", "max_kw": 5, "max_price_per_mwh": 60}])
    stream(fleet)
    cover_with_flat_prices(fleet, during(9, 30))
    np.testing.assert_equal(sent(fleet, "new"), [np.nan] * 9 + [60] * 15)
    assert {m["asset_id"] for m in revisions(fleet) if m["revision"] == 2} == {"new"}
    assert alert_kinds(fleet) == []
