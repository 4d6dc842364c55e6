import json

import numpy as np
import pytest

from flexcast.actions.pause import pause, resume
from flexcast.actions.predict import expected_kwh
from flexcast.flows.steps.bidding import stored_bid
from flexcast.flows.steps.forecasting import forecast_fleet
from flexcast.infra.store.pauses import WHOLE_FLEET
from flexcast.models.errors import InvalidInputError
from tests.projects import send, stream
from tests.trading import (
    CALENDAR,
    DAY,
    EVE,
    FLAT,
    MAX_KW,
    PERIODS,
    bid,
    during,
    revisions,
    rows,
    send_prices,
    sent,
    signal,
    trade,
)


def test_a_paused_fleet_bids_no_flexibility_and_gets_flat_prices(fleet):
    pause(fleet, WHOLE_FLEET, "", EVE)
    assert json.loads(bid(fleet).orders)["blocks"] == []
    send_prices(fleet)
    signal(fleet)
    assert {message["price_per_mwh"] for message in revisions(fleet)} == {FLAT}


def test_a_pause_and_its_end_change_only_that_assets_periods_not_yet_begun(fleet):
    trade(fleet)
    planned = {name: sent(fleet, name).tolist() for name in MAX_KW}
    pause(fleet, "pump", "repair", during(9, 30))
    assert sent(fleet, "pump").tolist() == planned["pump"][:10] + [FLAT] * 14
    resume(fleet, "pump", during(15, 30))
    assert sent(fleet, "pump").tolist() == planned["pump"][:10] + [FLAT] * 6 + planned["pump"][16:]
    assert sent(fleet, "store").tolist() == planned["store"]
    later = [(m["asset_id"], m["revision"]) for m in revisions(fleet)[72:]]
    assert later == [("pump", 2)] * 14 + [("pump", 3)] * 8


def test_a_pause_flattens_tomorrows_prices_and_firm_ones_stay_flat(new_fleet):
    project = new_fleet(signals={"correction": "off"})
    trade(project)
    pause(project, WHOLE_FLEET, "", EVE)
    resume(project, WHOLE_FLEET, EVE)
    assert all((sent(project, name) == FLAT).all() for name in MAX_KW)


def test_resuming_the_fleet_leaves_an_assets_own_pause(fleet):
    trade(fleet)
    pause(fleet, WHOLE_FLEET, "", EVE)
    pause(fleet, "pump", "", EVE)
    assert resume(fleet, WHOLE_FLEET, EVE).warnings == ("Asset 'pump' is still paused.",)
    assert (sent(fleet, "pump") == FLAT).all()
    assert sent(fleet, "store").std() > 1


def test_mistakes_are_named(fleet):
    with pytest.raises(InvalidInputError, match="no asset 'pmup' is registered"):
        pause(fleet, "pmup", "", EVE)
    pause(fleet, WHOLE_FLEET, "", EVE)
    with pytest.raises(InvalidInputError, match="'pump' is not paused: the whole fleet is"):
        resume(fleet, "pump", EVE)


def test_resuming_steers_to_what_was_bought_whatever_has_been_bid_or_sent_since(fleet):
    trade(fleet)
    planned = {name: sent(fleet, name).tolist() for name in MAX_KW}
    pause(fleet, WHOLE_FLEET, "", EVE)
    bid(fleet, replaced=stored_bid(fleet, DAY))  # Of a paused fleet, so it buys the baseline.
    send(fleet, "trades", rows(CALENDAR, PERIODS[:3], "kwh", 2000.0))
    stream(fleet)
    resume(fleet, WHOLE_FLEET, EVE)
    used_kwh, planned_kwh = (
        expected_kwh(forecast_fleet(fleet, DAY), np.array(prices)).sum(axis=0)
        for prices in ([sent(fleet, name) for name in MAX_KW], list(planned.values()))
    )
    moved_kwh = planned_kwh - forecast_fleet(fleet, DAY).baseline_kwh.sum(axis=0)
    assert np.abs(used_kwh - planned_kwh).sum() < 0.3 * np.abs(moved_kwh).sum()
