import json

import pytest

from flexcast.flows.steps.pausing import pause, resume
from flexcast.infra.store.pauses import WHOLE_FLEET
from flexcast.models.errors import InvalidInputError
from tests.trading import (
    EVE,
    FLAT,
    MAX_KW,
    bid,
    during,
    revisions,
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
