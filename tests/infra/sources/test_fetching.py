import io
import json
import logging
import zipfile
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from flexcast.infra.settings.fetch import FetchOptions
from flexcast.infra.sources import energinet
from flexcast.infra.sources.fetching import fetch_imbalance, fetch_prices, fetch_weather
from flexcast.infra.sources.open_meteo import address_for_key
from flexcast.models.errors import InvalidInputError, MissingDataError, UnavailableError
from tests.files import published
from tests.sample_files import NO_DATA, entsoe_document, entsoe_series
from tests.web_service import open_meteo_answer

MAY_6 = (date(2024, 5, 6),) * 2
TOKEN = "not-a-real-token"
NOW = datetime(2024, 5, 6, 7, 30, tzinfo=UTC)
PLACE = {"latitude": 56.1, "longitude": 10.2}


@pytest.fixture
def project_with(new_project, service, monkeypatch):
    monkeypatch.setenv("FLEXCAST_ENTSOE_TOKEN", TOKEN)
    return lambda zone="DK1", **fetch: new_project(zone=zone, fetch=service.urls | fetch)


def energinet_answer(path, query, known_until=date.max):
    """Prices as the API guide describes them: Danish bounds, the end left out, in pages."""
    time, price = {
        "Elspotprices": ("HourUTC", "SpotPriceEUR"),
        "DayAheadPrices": ("TimeUTC", "DayAheadPriceEUR"),
        "RegulatingBalancePowerdata": ("HourUTC", "ImbalancePriceEUR"),
        "ImbalancePrice": ("TimeUTC", "ImbalancePriceEUR"),
    }[path.rpartition("/dataset/")[2]]
    hourly = time == "HourUTC"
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


def test_energinet_is_paged_whatever_its_total_counts(project_with, service):
    def capped(path, query):
        records = json.loads(energinet_answer(path, query | {"limit": "10"})[1])["records"]
        return 200, json.dumps({"total": len(records), "records": records})

    service.answer = capped
    assert fetch_prices(project_with(), MAY_6).rows == 24
    assert len(service.requests) == 3


def test_a_service_that_ignores_the_offset_is_not_asked_for_ever(project_with, service):
    service.answer = lambda path, query: energinet_answer(path, query | {"offset": 0, "limit": 5})
    with pytest.raises(MissingDataError, match="the other 5 were published"):
        fetch_prices(project_with(), MAY_6)


def test_imbalance_prices_come_from_energinets_two_data_sets(project_with, service):
    service.answer, project = energinet_answer, project_with()
    fetch_imbalance(project, (date(2025, 3, 4),) * 2)
    assert [row["minutes"] for row in published(project, "imbalance")] == [60] * 13 + [15] * 44
    assert not published(project, "prices")


def test_imbalance_prices_that_are_listed_but_not_known_are_waited_for(project_with, service):
    row = {"TimeUTC": "2025-05-05T22:00:00", "PriceArea": "DK1", "ImbalancePriceEUR": None}
    service.answer = lambda *_: (200, json.dumps({"records": [row]}))
    with pytest.raises(MissingDataError, match="no imbalance prices for 2025-05-06"):
        fetch_imbalance(project_with(), (date(2025, 5, 6),) * 2)


def imbalance_archive(shortage, surplus):
    def series(category, prices):
        text = entsoe_series(prices, end="2024-05-06T22:00Z")
        text = text.replace("</Point>", f"<imbalance_Price.category>{category}</></Point>")
        text = text.replace("</>", "</imbalance_Price.category>")
        return text.replace("price.amount", "imbalance_Price.amount").replace("in_Domain", "other")

    head = "<type>A85</type><area_Domain.mRID>10YDK-1--------W</area_Domain.mRID>"
    body = head + series("A04", shortage) + series("A05", surplus)
    with zipfile.ZipFile(saved := io.BytesIO(), "w") as archive:
        archive.writestr("1.xml", f"<Balancing_MarketDocument>{body}</Balancing_MarketDocument>")
    return 200, saved.getvalue()


def test_imbalance_prices_come_from_entsoes_archives(project_with, service):
    service.answer = lambda *_: imbalance_archive({1: 70, 3: -5}, {1: 70, 3: -5})
    project = project_with(imbalance="entsoe")
    fetch_imbalance(project, MAY_6)
    assert [row["price_per_mwh"] for row in published(project, "imbalance")] == [70] * 2 + [-5] * 22
    assert service.requests[0][1]["controlArea_Domain"] == "10YDK-1--------W"


def test_no_imbalance_price_is_guessed_where_the_directions_differ(project_with, service):
    service.answer = lambda *_: imbalance_archive({1: 70}, {1: 70, 3: 20, 4: 70})
    project = project_with(imbalance="entsoe")
    with pytest.raises(MissingDataError, match="1 of the hours"):
        fetch_imbalance(project, MAY_6)
    assert [row["price_per_mwh"] for row in published(project, "imbalance")] == [70] * 23


def test_a_reply_with_only_a_second_auction_does_not_void_a_backfill(project_with, service):
    sequence = "classificationSequence_AttributeInstanceComponent.position"
    second = entsoe_document(entsoe_series({1: 9}, extra=f"<{sequence}>2</{sequence}>"))
    service.answer = lambda *asked: entsoe_answer(*asked) if service.requests[1:] else (200, second)
    summary = fetch_prices(project_with(prices="entsoe"), (date(2024, 1, 1), date(2024, 1, 31)))
    assert (summary.rows, "720 of the hours" in summary.describe()) == (24, True)


@pytest.mark.parametrize("lacking", [range(93, 97), range(40, 44)], ids=["end", "middle"])
def test_92_of_96_quarters_are_not_a_whole_day(project_with, service, lacking):
    prices = {position: 50 for position in range(1, 97) if position not in lacking}
    day = "2025-11-03T23:00Z", "2025-11-04T23:00Z"
    series = entsoe_series(prices, *day, resolution="PT15M", curve="A01")
    service.answer = lambda *_: (200, entsoe_document(series))
    with pytest.raises(MissingDataError, match="the other 92 were published"):
        fetch_prices(project_with(prices="entsoe"), (date(2025, 11, 4),) * 2)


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
        ("entsoe", (400, NO_DATA.replace("No matching", TOKEN)), UnavailableError, "data found"),
        ("entsoe", (404, ""), UnavailableError, "may be down"),
        ("entsoe", (400, "Bad Request"), UnavailableError, "may be down"),
        ("entsoe", (200, "<html><body>Back soon</body></html>"), UnavailableError, "Back soon"),
        ("entsoe", (200, "<!DOCTYPE html><p>Back soon"), UnavailableError, "Back soon"),
        ("entsoe", (200, "PK\x03\x04 cut"), UnavailableError, "damaged archive"),
        ("entsoe", (401, "<html>"), InvalidInputError, "does not accept the token"),
        ("entsoe", (302, "", ("Location", f"/new?t={TOKEN}")), InvalidInputError, "'/new'"),
        ("entsoe", (429, "", ("Retry-After", "600")), UnavailableError, "too many requests"),
    ],
    ids=range(14),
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
    refusals = [(429, "", ("Retry-After", "300")), (503, "")]
    service.answer = lambda *asked: refusals.pop(0) if refusals else energinet_answer(*asked)
    assert fetch_prices(project_with(), MAY_6).rows == 24
    assert service.waits == [300, 4]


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
        fetch_weather(project_with(), MAY_6, NOW)
    with pytest.raises(InvalidInputError, match="limit"):
        fetch_prices(project_with(), (date(2001, 1, 1), date(2024, 1, 1)))
    assert not service.requests


def weather_at(project, time):
    """{issued_at: values} for one hour."""
    found = {}
    for row in published(project, "weather"):
        if row.pop("time") == time:
            found.setdefault(row.pop("issued_at", None), {}).update(row)
    return found


def test_each_forecast_comes_with_sun_wind_and_the_time_it_was_issued(project_with, service):
    service.answer, project = open_meteo_answer, project_with(**PLACE)

    fetch_weather(project, (date(2024, 5, 5), date(2024, 5, 7)), NOW)

    newest, day_old, two_days_old = (
        {"temperature_c": 10 + age, "irradiance_w_per_m2": 200 + age, "wind_m_per_s": 5 + age}
        for age in range(3)
    )
    assert weather_at(project, "2024-05-05T12:00:00Z") == {
        "2024-05-03T12:00:00Z": two_days_old,
        "2024-05-04T12:00:00Z": day_old,
    }
    assert weather_at(project, "2024-05-07T12:00:00Z") == {
        "2024-05-05T12:00:00Z": two_days_old,
        "2024-05-06T07:30:00Z": newest,
    }
    assert {query["wind_speed_unit"] for _, query in service.requests} == {"ms"}


def test_a_past_without_old_forecasts_is_fetched_with_a_warning(project_with, service):
    service.answer = lambda path, query: open_meteo_answer(
        path, query | {"hourly": "temperature_2m"}
    )
    project = project_with(**PLACE)

    summary = fetch_weather(project, (date(2020, 5, 6),) * 2, NOW)

    assert weather_at(project, "2020-05-06T12:00:00Z") == {None: {"temperature_c": 10}}
    assert "nearly measurements" in summary.describe()
    assert [path for path, _ in service.requests] == ["/open_meteo_history"]


@pytest.mark.parametrize(
    ("given", "used"),
    [
        (FetchOptions().open_meteo_url, "https://customer-api.open-meteo.com/v1/forecast"),
        (
            FetchOptions().open_meteo_history_url,
            "https://customer-previous-runs-api.open-meteo.com/v1/forecast",
        ),
        ("https://customer-api.open-meteo.com/v1/x", "https://customer-api.open-meteo.com/v1/x"),
        ("http://127.0.0.1:8080/v1/forecast", "http://127.0.0.1:8080/v1/forecast"),
    ],
)
def test_a_key_goes_to_open_meteos_address_for_customers(given, used):
    assert address_for_key(given) == used


def test_open_meteos_reason_is_shown(project_with, service):
    service.answer = lambda *_: (400, '{"error": true, "reason": "end_date is too late"}')
    with pytest.raises(InvalidInputError, match="end_date is too late"):
        fetch_weather(project_with(**PLACE), MAY_6, NOW)


@pytest.mark.parametrize(
    "setting",
    [
        {"prices": "epex"},
        {"imbalance": "esett"},
        {"latitude": 56.0},
        {"latitude": float("nan"), "longitude": 0.0},
        {"entsoe_url": "http://example.invalid/api"},
    ],
)
def test_an_unusable_setting_is_refused(setting):
    with pytest.raises(ValueError, match=next(iter(setting))):
        FetchOptions(**setting)
