import json
from datetime import timedelta

import pytest

from flexcast.actions.approve import approve, withdraw
from flexcast.flows.steps import submitting
from flexcast.flows.steps.bidding import stored_bid
from flexcast.infra.monitoring.findings import findings
from flexcast.infra.monitoring.health import check_health
from flexcast.models.errors import FlexcastError, MissingDataError, UnavailableError
from flexcast.web.practice.practice_server import Mishap
from tests.practice_exchange import live_orders
from tests.trading import DAY, EVE, bid, published, send_prices, signal

APPROVAL = {"require_approval": True}


@pytest.fixture
def project(new_fleet, exchange):
    return new_fleet(exchange=exchange.table, operations=APPROVAL)


def calls_for_approval(project, now=EVE):
    found = findings(check_health(project, now), project.settings)
    return [one.needs_person for one in found if f"approve --day {DAY}" in one.message]


def test_a_held_bid_goes_nowhere_until_it_is_approved(project, exchange):
    held = bid(project)
    submitting.submit_orders(project, held, EVE)
    assert (held.state, exchange.requests, published(project, "bids")) == ("held", [], [])
    assert calls_for_approval(project) == [True]

    for _ in range(2):
        assert "It is submitted" in approve(project, DAY, "day-ahead", EVE).summary

    volumes = [curve["points"][0]["mw"] for curve in json.loads(held.orders)["curves"]]
    assert live_orders(exchange, DAY)[0] == [volumes]
    assert (len(published(project, "bids")), calls_for_approval(project)) == (1, [])


def test_a_hook_is_not_called_before_approval_either(new_fleet):
    project = new_fleet(operations=APPROVAL | {"submit_command": "touch called"})
    bid(project)
    assert not (project.directory / "called").exists()
    approve(project, DAY, "day-ahead", EVE)
    assert (project.directory / "called").exists()


def test_approval_is_for_one_version(project, exchange):
    bid(project)
    approve(project, DAY, "day-ahead", EVE, version=1)
    assert bid(project, replaced=stored_bid(project, DAY)).state == "held"
    with pytest.raises(FlexcastError, match="version 1 is not the newest"):
        approve(project, DAY, "day-ahead", EVE, version=1)


def test_a_bid_that_nobody_approved_in_time_is_no_purchase(new_fleet):
    project, late = new_fleet(operations=APPROVAL), EVE + timedelta(hours=1)
    bid(project)
    with pytest.raises(FlexcastError, match="has closed"):
        approve(project, DAY, "day-ahead", late)
    send_prices(project)
    with pytest.raises(MissingDataError, match="no bid has reached the auction"):
        signal(project, now=late + timedelta(hours=1))
    assert calls_for_approval(project, late) == []


def test_approving_again_mends_a_failed_submission(project, exchange):
    bid(project)
    exchange.mishaps = {1: Mishap.FAIL}
    with pytest.raises(UnavailableError):
        approve(project, DAY, "day-ahead", EVE)
    approve(project, DAY, "day-ahead", EVE)
    assert stored_bid(project, DAY).state == "submitted"


def test_a_withdrawn_bid_leaves_the_exchange_and_is_not_sent_again(new_fleet, exchange):
    project = new_fleet(exchange=exchange.table)
    bid(project)
    assert live_orders(exchange, DAY)[0]
    withdraw(project, DAY, "day-ahead", EVE)
    submitting.submit_orders(project, stored_bid(project, DAY), EVE)
    with pytest.raises(FlexcastError, match="withdrawn"):
        approve(project, DAY, "day-ahead", EVE)
    assert live_orders(exchange, DAY) == ([], [])


def test_withdrawing_from_a_hook_says_what_is_left_to_do(new_fleet):
    project = new_fleet(operations={"submit_command": "true"})
    bid(project)
    assert "Cancel them where" in withdraw(project, DAY, "day-ahead", EVE).warnings[0]


@pytest.mark.parametrize(("market", "cause"), [("ida1", "no ida1 orders"), ("x", "no market 'x'")])
def test_orders_that_do_not_exist_are_named(new_project, market, cause):
    with pytest.raises(FlexcastError, match=cause):
        approve(new_project(), DAY, market, EVE)
