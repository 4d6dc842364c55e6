from datetime import UTC, datetime, timedelta

from typer.testing import CliRunner

from flexcast.cli.app import app
from tests.files import published
from tests.web_service import open_meteo_answer


def fetch(project, *arguments):
    return CliRunner().invoke(app, ["-C", str(project.directory), "fetch", *arguments])


def test_weather_is_fetched_for_the_place_in_the_flags_and_three_days_ahead(new_project, service):
    service.answer = open_meteo_answer
    project = new_project(fetch=service.urls)

    result = fetch(project, "weather", "--latitude", "56.1", "--longitude", "-3")

    query, today = service.requests[-1][1], project.calendar.day_at(datetime.now(UTC))
    assert (query["latitude"], query["longitude"]) == ("56.1", "-3.0")
    assert query["end_date"] == str(today + timedelta(3))
    assert "rows of weather (Open-Meteo)" in result.stdout
    assert published(project, "weather")[-1]["time"].startswith(query["end_date"])


def test_prices_are_asked_for_the_days_in_the_flags(new_project, service):
    service.answer = lambda *_: (200, '{"records": []}')
    result = fetch(new_project(fetch=service.urls), "prices", "--to", "2024-05-06")
    assert "no prices for 2024-05-06 to 2024-05-06" in str(result.exception)


def test_imbalance_prices_are_yesterdays_unless_asked_otherwise(new_project, service):
    service.answer, project = lambda *_: (200, '{"records": []}'), new_project(fetch=service.urls)
    result = fetch(project, "imbalance", "--source", "energinet")
    yesterday = project.calendar.day_at(datetime.now(UTC)) - timedelta(1)
    assert f"no imbalance prices for {yesterday} to {yesterday}" in str(result.exception)


def test_a_flag_for_the_other_kind_is_refused(new_project, service):
    result = fetch(new_project(fetch=service.urls), "weather", "--source", "entsoe")
    assert "--source is for prices" in str(result.exception)
