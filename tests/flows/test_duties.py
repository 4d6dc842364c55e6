"""The duties' own decisions. The flows that they start are run by the commands' tests."""

from datetime import timedelta

import pytest

from flexcast.flows.steps.fallback import cover_with_flat_prices
from flexcast.flows.timetable import duties
from flexcast.models.errors import MissingDataError
from tests.infra.sources.test_fetching import energinet_answer
from tests.trading import DAY, EVE, published

pytest_plugins = ["tests.web_service"]


@pytest.fixture
def work(with_prefect):
    return with_prefect("flexcast.flows.duties").WORK


def test_every_line_of_the_timetable_has_its_work(work, new_project):
    project = new_project(fetch={"prices": "energinet", "latitude": 56.0, "longitude": 10.0})
    assert work.keys() == duties(project.settings).keys()


def test_meters_that_have_fallen_silent_still_get_a_forecast(work, fleet):
    day, before = DAY + timedelta(days=2), len(published(fleet, "forecasts"))
    assert work["forecast"](fleet, day, EVE).summary == "3 assets have a forecast for 2024-04-26."
    assert len(published(fleet, "forecasts")) == before + 72


def test_fetching_prices_fills_the_last_week_and_waits_for_tomorrow(work, new_project, service):
    project = new_project(fetch=service.urls | {"prices": "energinet"})
    service.answer = lambda path, query: energinet_answer(path, query, EVE.date())
    with pytest.raises(MissingDataError):
        work["fetch-prices"](project, DAY, EVE)
    assert len(published(project, "prices")) == 7 * 24
    service.answer = energinet_answer
    work["fetch-prices"](project, DAY, EVE)
    assert published(project, "prices")[-1]["start"] == "2024-04-24T21:00:00Z"


def test_firm_fallback_prices_are_not_replaced_by_the_schedule(work, new_fleet):
    project = new_fleet(signals={"correction": "off"})
    cover_with_flat_prices(project, EVE + timedelta(hours=5))
    assert "Prices are firm" in work["signal"](project, DAY, EVE).summary


def test_a_new_project_has_nothing_to_refit_or_settle_and_that_is_no_failure(work, new_project):
    project = new_project()
    assert work["refit"](project, DAY, EVE).summary == "There is no model to refit yet."
    assert work["settle"](project, DAY, EVE).warnings == ()
