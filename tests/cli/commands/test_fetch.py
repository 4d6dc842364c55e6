from datetime import date, timedelta

from typer.testing import CliRunner

from flexcast.cli.app import app
from tests.files import published
from tests.sample_files import open_meteo

pytest_plugins = ["tests.web_service"]


def fetch(project, *arguments):
    return CliRunner().invoke(app, ["-C", str(project.directory), "fetch", *arguments])


def test_weather_is_fetched_for_the_place_in_the_flags_and_three_days_ahead(new_project, service):
    service.answer = lambda _, query: (200, open_meteo([query["end_date"]], [4.5]))
    project = new_project(fetch=service.urls, timezone="UTC")

    result = fetch(project, "weather", "--latitude", "56.1", "--longitude", "-3")

    ((_, query),) = service.requests
    first, last = (date.fromisoformat(query[name]) for name in ("start_date", "end_date"))
    assert (query["latitude"], query["longitude"], last - first) == ("56.1", "-3.0", timedelta(3))
    assert "Read 1 row of weather (Open-Meteo)" in result.stdout
    assert published(project, "weather")[0]["temperature_c"] == 4.5


def test_prices_are_asked_for_the_days_in_the_flags(new_project, service):
    service.answer = lambda *_: (200, '{"records": []}')
    result = fetch(new_project(fetch=service.urls), "prices", "--to", "2024-05-06")
    assert "no prices for 2024-05-06 to 2024-05-06" in str(result.exception)


def test_a_flag_for_the_other_kind_is_refused(new_project, service):
    result = fetch(new_project(fetch=service.urls), "weather", "--source", "entsoe")
    assert "--source is for prices" in str(result.exception)
