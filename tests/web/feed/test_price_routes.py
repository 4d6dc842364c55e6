from dataclasses import replace

import pytest

from flexcast.actions.feed_tokens import create_tokens
from flexcast.infra.project import Project
from flexcast.infra.store import tokens
from tests.feed import bearer, feed_client
from tests.projects import MONDAY, hourly, send, stream

PRICES = "/v1/assets/car/prices"


def test_prices_are_per_kwh_from_the_present_period_on(feed):
    rates = feed.client.get(PRICES).json()
    assert rates[0] == {
        "start": "2024-10-26T12:00:00Z",
        "end": "2024-10-26T13:00:00Z",
        "value": 0.009,
    }
    assert (len(rates), rates[-1]["end"]) == (10 + 25, "2024-10-27T23:00:00Z")


def test_a_day_is_the_markets_day_and_one_without_prices_is_empty(feed):
    days = [feed.client.get(PRICES, params={"day": f"2024-10-{n}"}).json() for n in (26, 27, 28)]
    assert [len(rates) for rates in days] == [24, 25, 0]
    assert days[0][0]["value"] == -0.005


@pytest.mark.parametrize("day", ["tomorrow", "", "2024-02-30", "0001-01-01", "9999-12-31"])
def test_a_day_that_is_none_is_refused(feed, day):
    reply = feed.client.get(PRICES, params={"day": day})
    assert (reply.status_code, reply.json()["detail"][:18]) == (400, "day must be a date")


def test_an_asset_that_has_left_gets_no_later_price(feed):
    leaver = {"asset_id": "car", "max_kw": 11, "active_until": "2024-10-26T14:00:00Z"}
    send(feed.project, "assets", [leaver])
    stream(feed.project)
    assert [rate["value"] for rate in feed.client.get(PRICES).json()] == [0.009, 0.01]
    assert [len(event["intervals"]) for event in feed.client.get("/events").json()] == [16]


@pytest.mark.parametrize("database", ["sqlite", "postgres"])
def test_a_fetch_is_recorded_with_the_furthest_price_given(new_project, request, database):
    settings = {"database": request.getfixturevalue(database)} if database == "postgres" else {}
    project, name = new_project(**settings), "hall 7/æ"
    send(project, "assets", [{"asset_id": name, "max_kw": 11}])
    send(project, "signals", hourly(name, [50] * 30, field="price_per_mwh"))
    stream(project)
    (token,) = create_tokens(project, [name], MONDAY)
    for query, count in (({}, 30), ({"day": "2024-04-01"}, 22)):
        with feed_client(project, lambda: MONDAY) as client:
            reply = client.get(f"/v1/assets/{name}/prices", params=query, headers=bearer(token))
        assert len(reply.json()) == count
    with project.store.read() as connection:
        (issued,) = tokens.load(connection)
    began = MONDAY.timestamp()
    assert (issued.fetched_at, issued.prices_until) == (began, began + 30 * 3600)


def test_without_its_database_it_asks_for_patience_and_names_no_machine(new_project):
    made = new_project()
    project = Project(made.directory, replace(made.settings, database="sqlite:///gone/store"))
    with feed_client(project, lambda: MONDAY) as client:
        reply = client.get(PRICES, headers=bearer("any"))
    assert (reply.status_code, reply.headers["Retry-After"]) == (503, "30")
    assert "gone" not in reply.text
