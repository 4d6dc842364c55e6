import json
import logging
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from flexcast.infra.settings.fetch import FetchOptions
from flexcast.infra.sources import energinet
from flexcast.infra.sources.fetching import fetch_prices, fetch_weather
from flexcast.models.errors import InvalidInputError, MissingDataError, UnavailableError
from tests.files import published
from tests.sample_files import NO_DATA, entsoe_document, entsoe_series, open_meteo

pytest_plugins = ["tests.web_service"]

MAY_6 = (date(2024, 5, 6),) * 2
TOKEN = "not-a-real-token"
PLACE = {"latitude": 56.1, "longitude": 10.2}


@pytest.fixture
def project_with(new_project, service, monkeypatch):
    monkeypatch.setenv("FLEXCAST_ENTSOE_TOKEN", TOKEN)
    return lambda zone="DK1", **fetch: new_project(zone=zone, fetch=service.urls | fetch)


def energinet_answer(path, query, known_until=date.max):
    """Prices as the API guide describes them: Danish bounds, the end left out, in pages."""
    hourly = path.endswith("/dataset/Elspotprices")
    time, price = ("HourUTC", "SpotPriceEUR") if hourly else ("TimeUTC", "DayAheadPriceEUR")
    step, danish = timedelta(minutes=60 if hourly else 15), ZoneInfo("Europe/Copenhagen")
    bounds = (datetime.fromisoformat(query[name]) for name in ("start", "end"))
    start, end = (bound.replace(tzinfo=danish).astimezone(UTC) for bound in bounds)
    (area,) = json.loads(query["filter"])["PriceArea"]
    times = [start + n * step for n in range((end - start) // step)]
    records = [
        {time: f"{t:%Y-%m-%dT%H:%M:%S}", "PriceArea": area, price: t.hour - 1}
        for t in times
        if t.astimezone(danish).date() <= known_until
    ]
    page = records[int(query["offset"]) :][: int(query["limit"])]
    return 200, json.dumps({"total": len(records), "records": page})


def entsoe_answer(_, query):
    bounds = (query[name] + "Z" for name in ("periodStart", "periodEnd"))
    start, end = (datetime.strptime(bound, "%Y%m%d%H%M%z").isoformat() for bound in bounds)
    return 200, entsoe_document(entsoe_series({1: 42}, start, end))


def test_energinet_is_paged_through_both_of_its_data_sets(project_with, service, monkeypatch):
    monkeypatch.setattr(energinet, "PAGE_ROWS", 50)
    service.answer, project = energinet_answer, project_with()

    summary = fetch_prices(project, (date(2025, 9, 30), date(2025, 10, 1)))

    prices = published(project, "prices")
    assert [price["minutes"] for price in prices] == [60] * 24 + [15] * 96
    assert (prices[0]["start"], prices[0]["price_per_mwh"]) == ("2025-09-29T22:00:00Z", 21)
    assert (summary.rows, len(service.requests)) == (120, 3)


def test_a_day_of_25_hours_comes_whole(project_with, service):
    service.answer = energinet_answer
    assert fetch_prices(project_with("DE-LU"), (date(2025, 10, 26),) * 2).rows == 100


def test_days_that_the_service_lacks_are_named(project_with, service):
    service.answer = lambda path, query: energinet_answer(path, query | {"start": "2024-05-06"})
    summary = fetch_prices(project_with(), (date(2024, 5, 4), MAY_6[0]))
    assert "48 of the hours asked for, the first from 2024-05-03T22:00:00Z" in summary.describe()


def test_a_day_that_is_not_out_is_reported_after_the_rest_is_published(project_with, service):
    service.answer = lambda path, query: energinet_answer(path, query, MAY_6[0])
    project = project_with()
    with pytest.raises(MissingDataError, match="no prices after 2024-05-06T22:00:00Z"):
        fetch_prices(project, (MAY_6[0], date(2024, 5, 7)))
    assert len(published(project, "prices")) == 24


def test_entsoe_is_asked_a_month_at_a_time_and_its_token_is_never_logged(
    project_with, service, caplog
):
    service.answer, project = entsoe_answer, project_with(prices="entsoe")
    with caplog.at_level(logging.DEBUG):
        fetch_prices(project, (date(2024, 1, 1), date(2024, 2, 29)))

    assert len({price["start"] for price in published(project, "prices")}) == 60 * 24
    asked = [(query["in_Domain"], query["securityToken"]) for _, query in service.requests]
    assert asked == [("10YDK-1--------W", TOKEN)] * 2
    assert "securityToken=***" in caplog.text
    assert TOKEN not in caplog.text


@pytest.mark.parametrize(
    ("source", "answer", "error", "cause"),
    [
        ("energinet", (200, '{"total": 0, "records": []}'), MissingDataError, "no prices"),
        ("energinet", (200, "<html>"), UnavailableError, "not a page"),
        ("energinet", (400, "Invalid column"), InvalidInputError, "Invalid column"),
        ("entsoe", (200, NO_DATA), MissingDataError, "no prices"),
        ("entsoe", (400, NO_DATA), MissingDataError, "no prices"),
        ("entsoe", (400, NO_DATA.replace("No matching", TOKEN)), InvalidInputError, "data found"),
        ("entsoe", (401, "<html>"), InvalidInputError, "does not accept the token"),
        ("entsoe", (302, "", ("Location", "/elsewhere")), InvalidInputError, "302"),
        ("entsoe", (429, "", ("Retry-After", "600")), UnavailableError, "too many requests"),
    ],
    ids=range(9),
)
def test_a_reply_without_prices_says_why_at_once(
    project_with, service, source, answer, error, cause
):
    service.answer = lambda *_: answer
    with pytest.raises(error, match=cause) as caught:
        fetch_prices(project_with(prices=source), MAY_6)
    assert TOKEN not in str(caught.value)
    assert len(service.requests) == 1


def test_a_busy_service_is_given_the_time_that_it_asks_for(project_with, service):
    refusals = [(429, "", ("Retry-After", "7")), (503, "")]
    service.answer = lambda *asked: refusals.pop(0) if refusals else energinet_answer(*asked)
    assert fetch_prices(project_with(), MAY_6).rows == 24
    assert service.waits == [7, 4]


def test_a_failure_part_way_publishes_nothing(project_with, service):
    service.answer = lambda *asked: (500, "") if service.requests[1:] else entsoe_answer(*asked)
    project = project_with(prices="entsoe")
    with pytest.raises(UnavailableError, match="out of order"):
        fetch_prices(project, (date(2024, 1, 1), date(2024, 2, 29)))
    assert (published(project, "prices"), service.waits) == ([], [2, 4, 8])


def test_an_oversized_reply_is_cut_off(project_with, service, monkeypatch):
    monkeypatch.setattr("flexcast.infra.sources.web.MAX_DOCUMENT_BYTES", 100)
    service.answer = energinet_answer
    with pytest.raises(UnavailableError, match="limit"):
        fetch_prices(project_with(), MAY_6)


def test_what_is_not_set_up_is_named_before_any_request(project_with, service, monkeypatch):
    monkeypatch.delenv("FLEXCAST_ENTSOE_TOKEN")
    with pytest.raises(InvalidInputError, match="FLEXCAST_ENTSOE_TOKEN"):
        fetch_prices(project_with("FR"), MAY_6)
    with pytest.raises(InvalidInputError, match="for FR use entsoe"):
        fetch_prices(project_with("FR", prices="energinet"), MAY_6)
    with pytest.raises(InvalidInputError, match="latitude and longitude"):
        fetch_weather(project_with(), MAY_6)
    with pytest.raises(InvalidInputError, match="limit"):
        fetch_prices(project_with(), (date(2001, 1, 1), date(2024, 1, 1)))
    assert not service.requests


@pytest.mark.parametrize(
    "recent",
    [
        (400, json.dumps({"reason": "Parameter 'start_date' is out of allowed range"})),
        (200, open_meteo(["2024-05-06T00:00"], [None])),
    ],
    ids=["refused", "empty"],
)
def test_old_weather_comes_from_the_archive_of_forecasts(project_with, service, recent):
    archive = 200, open_meteo(["2024-05-06T00:00", "2024-05-06T01:00"], [9.5, None])
    service.answer = lambda path, _: archive if path.endswith("history") else recent
    project = project_with(**PLACE)

    fetch_weather(project, MAY_6)

    assert published(project, "weather") == [{"time": "2024-05-06T00:00:00Z", "temperature_c": 9.5}]
    query = service.requests[-1][1]
    assert (query["start_date"], query["end_date"]) == ("2024-05-05", "2024-05-06")


def test_open_meteos_reason_is_shown(project_with, service):
    service.answer = lambda *_: (400, '{"error": true, "reason": "end_date is too late"}')
    with pytest.raises(InvalidInputError, match="end_date is too late"):
        fetch_weather(project_with(**PLACE), MAY_6)


@pytest.mark.parametrize(
    "setting",
    [
        {"prices": "epex"},
        {"latitude": 56.0},
        {"latitude": float("nan"), "longitude": 0.0},
        {"entsoe_url": "http://example.invalid/api"},
    ],
)
def test_an_unusable_setting_is_refused(setting):
    with pytest.raises(ValueError, match=next(iter(setting))):
        FetchOptions(**setting)
