import json
import re
import shlex
import sys
from datetime import timedelta

import numpy as np
import pytest

from flexcast.flows.steps import bidding, readiness, submitting
from flexcast.infra.store import bids
from flexcast.models.errors import ImpossibleRequestError, MissingDataError, UnavailableError
from tests.projects import MONDAY, hourly, office, send, stream
from tests.trading import CALENDAR, DAY, EVE, PERIODS, alert_kinds, bid, published, send_day, trade


def python(code):
    return shlex.join([sys.executable, "-c", code])


def members(project, made):
    with project.store.read() as connection:
        return {asset.asset_id: asset for asset in bids.assets_of(connection, made)}


def test_a_bid_offers_flexibility_and_goes_to_the_bids_topic(fleet):
    made = bid(fleet)
    orders = json.loads(made.orders)
    assert (made.state, len(orders["curves"])) == ("made", 24)
    assert orders["blocks"]
    assert made.peak_mw <= 4.5
    assert published(fleet, "bids") == [orders | {"version": 1}]


def test_a_bid_is_stored_with_what_it_was_made_from(new_fleet):
    project = new_fleet(signals={"boldness": 0.25})
    made = bid(project)
    inputs, assets = json.loads(made.inputs), members(project, made)
    assert inputs["signals"]["boldness"] == 0.25
    assert inputs["priced_days"] == ["2024-04-03", "2024-04-23"]
    assert [asset.role for asset in assets.values()] == ["inflexible", "steered", "steered"]
    assert assets["pump"].metered_until == CALENDAR.issue_period(DAY)


def test_a_past_day_is_bid_without_its_own_prices_and_readings(new_fleet):
    before, after = new_fleet(), new_fleet()
    send_day(after, "prices", "price_per_mwh", np.linspace(900, -400, 24), zone="DK1")
    send_day(after, "readings", "kwh", np.linspace(0, 50, 24), asset_id="pump")
    assert bid(after).orders == bid(before).orders


def test_of_two_runs_that_race_the_first_bid_holds(new_fleet):
    project = new_fleet()
    first = bid(project)
    send(
        project,
        "assets",
        [{"asset_id": "pump", "max_kw": 2000, "active_until": "2024-01-01T00:00Z"}],
    )
    stream(project)
    assert bid(project) == first
    assert len(published(project, "bids")) == 1
    replaced = bid(project, replaced=first)
    assert replaced.version == 2
    assert replaced.peak_mw < first.peak_mw
    assert [message["version"] for message in published(project, "bids")] == [1, 2]


def test_nothing_is_bought_for_an_asset_after_it_leaves(fleet):
    noon = CALENDAR.start_of(PERIODS[12]).isoformat()
    send(
        fleet,
        "assets",
        [
            {"asset_id": n, "max_kw": 2000, "active_until": noon}
            for n in ("office", "pump", "store")
        ],
    )
    stream(fleet)
    orders = json.loads(bid(fleet).orders)
    volumes = [[curve["points"][0]["mw"] for curve in orders["curves"]]]
    volumes += [[period["mw"] for period in block["periods"]] for block in orders["blocks"]]
    assert min(volumes[0][:12]) > 0
    assert not np.array(volumes)[:, 12:].any()


@pytest.mark.parametrize("limit", [{"max_bid_mw": 1.0}, {"max_bid_cost": 100.0}])
def test_a_bid_beyond_a_limit_is_refused_with_an_alert(new_fleet, limit):
    project = new_fleet(operations=limit)
    with pytest.raises(ImpossibleRequestError, match=f"refused: .* above {next(iter(limit))}"):
        bid(project)
    assert bidding.stored_bid(project, DAY) is None
    assert published(project, "bids") == []
    assert alert_kinds(project) == ["bid-refused"]


def test_a_bid_within_its_limits_is_made(new_fleet):
    assert bid(new_fleet(operations={"max_bid_mw": 4.5, "max_bid_cost": 20_000.0})).version == 1


def test_a_failed_submission_is_tried_again_and_a_good_one_is_not(new_fleet):
    hook = "import sys; open('exchange-is-up'); open('got', 'a').write(sys.stdin.read())"
    project = new_fleet(operations={"submit_command": python(hook)})
    with pytest.raises(UnavailableError, match="stored, but was not submitted"):
        bid(project)
    assert bidding.stored_bid(project, DAY).state == "failed"
    assert alert_kinds(project) == ["submit-failed"]
    (project.directory / "exchange-is-up").touch()
    for _ in range(2):
        submitting.submit_orders(project, bidding.stored_bid(project, DAY), EVE)
    made = bidding.stored_bid(project, DAY)
    assert (made.state, alert_kinds(project)) == ("submitted", [])
    assert (project.directory / "got").read_text() == made.orders
    assert len(published(project, "bids")) == 1


def test_the_report_names_assets_that_are_left_out(fleet):
    send(fleet, "assets", [{"asset_id": "silent", "max_kw": 5}])
    send(fleet, "readings", hourly("stranger", office(2)))
    stream(fleet)
    bid(fleet)
    warnings = "\n".join(bidding.report_bid(fleet, DAY, kept=False).warnings)
    assert "not registered (`send assets`): 'stranger'" in warnings
    assert "Without readings in the last 35 days: 'silent'" in warnings


def test_the_report_warns_of_a_bid_before_its_forecasts_are_due_or_after_the_purchase(fleet):
    def warnings(day):
        return " ".join(bidding.report_bid(fleet, day, kept=False).warnings)

    trade(fleet)
    assert not re.search("not due|bought for .* already", warnings(DAY))
    bid(fleet, replaced=bidding.stored_bid(fleet, DAY))
    assert "Energy has been bought for 2024-04-24 already" in warnings(DAY)
    bid(fleet, DAY + timedelta(days=1))
    assert "not due until 2024-04-24T08:00Z" in warnings(DAY + timedelta(days=1))


def test_without_any_prices_the_forecast_is_bought_and_the_report_says_so(new_project):
    project, day = new_project(market={"lot_mw": 0.001}), MONDAY.date() + timedelta(days=4)
    send(project, "assets", [{"asset_id": "a", "max_kw": 50}])
    send(project, "readings", hourly("a", office(4)))
    stream(project)
    curves = json.loads(bid(project, day).orders)["curves"]
    assert sum(curve["points"][0]["mw"] for curve in curves) == pytest.approx(0.48, rel=0.05)
    assert "spot prices are missing" in " ".join(bidding.report_bid(project, day, False).warnings)


def test_what_a_bid_lacks_is_named(new_project, fleet):
    project = new_project()
    with pytest.raises(MissingDataError, match="no assets are registered"):
        readiness.check_bid(project, DAY, EVE)
    send(project, "assets", [{"asset_id": "a", "max_kw": 5, "active_from": "2024-04-24T00:00Z"}])
    stream(project)
    with pytest.raises(MissingDataError, match="no registered asset has any readings"):
        readiness.check_bid(project, DAY, EVE)
    with pytest.raises(MissingDataError, match="no asset is active on 2024-04-23"):
        readiness.check_bid(project, DAY - timedelta(days=1), EVE)
    with pytest.raises(MissingDataError, match="2024-08-02 cannot be forecast"):
        bid(fleet, DAY + timedelta(days=100))
