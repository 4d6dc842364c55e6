"""The duties' own decisions. The flows that they start are run by the commands' tests."""

from datetime import timedelta

import pytest

from flexcast.flows.steps.fallback import cover_with_flat_prices
from flexcast.infra.settings.toml import parse_settings
from flexcast.models.errors import ImpossibleRequestError, MissingDataError, UnavailableError
from flexcast.models.trading.timetable import Occasion, Step, last_occasion
from tests.infra.sources.test_fetching import energinet_answer
from tests.trading import CALENDAR, DAY, EVE, TABLE, published


@pytest.fixture
def scheduled(with_prefect):
    return with_prefect("flexcast.flows.scheduled_work")


@pytest.fixture
def work(scheduled):
    """Runs a duty, by its name, for a day."""

    def run(name, project, day, now):
        duty = next(duty for duty in project.settings.timetable if duty.name == name)
        return scheduled.WORK[duty.step].run(project, Occasion(duty, day, now, now), now)

    return run


def test_only_what_is_set_up_is_fetched():
    plain, fetching = (
        parse_settings(TABLE | more, "the test").scheduled
        for more in ({}, {"fetch": {"prices": "entsoe"}})
    )
    assert "fetch-prices" in fetching.keys() - plain.keys()


def test_every_step_but_the_correction_has_its_work(scheduled):
    assert set(Step) - scheduled.WORK.keys() == {Step.CORRECT}


def test_meters_that_have_fallen_silent_still_get_a_forecast(work, fleet):
    day, before = DAY + timedelta(days=2), len(published(fleet, "forecasts"))
    assert work("forecast", fleet, day, EVE).summary == "3 assets have a forecast for 2024-04-26."
    assert len(published(fleet, "forecasts")) == before + 72


def test_fetching_prices_fills_the_last_week_and_waits_for_tomorrow(work, new_project, service):
    project = new_project(fetch=service.urls | {"prices": "energinet"})
    service.answer = lambda path, query: energinet_answer(path, query, EVE.date())
    with pytest.raises(MissingDataError):
        work("fetch-prices", project, DAY, EVE)
    assert len(published(project, "prices")) == 7 * 24
    service.answer = energinet_answer
    work("fetch-prices", project, DAY, EVE)
    assert published(project, "prices")[-1]["start"] == "2024-04-24T21:00:00Z"


def test_imbalance_prices_are_fetched_before_their_day_is_settled(scheduled, new_project, service):
    service.answer = energinet_answer
    project = new_project(fetch=service.urls | {"imbalance": "energinet"})
    duties, morning = project.settings.scheduled, EVE + timedelta(days=2)
    fetch, settle = (
        last_occasion(duties[n], CALENDAR, morning) for n in ("fetch-imbalance", "settle")
    )
    assert (fetch.day, settle.day, fetch.due < settle.due) == (DAY, DAY, True)
    scheduled.WORK["fetch-imbalance"].run(project, fetch, fetch.due)
    assert published(project, "imbalance")[-1]["start"] == "2024-04-24T21:00:00Z"


def test_results_are_collected_for_each_auction_that_may_have_some(work, new_project, exchange):
    project = new_project(exchange=exchange.table)
    added = project.settings.scheduled.keys() - new_project().settings.scheduled.keys()
    assert {name: project.settings.scheduled[name].cron for name in added} == {
        "results-day-ahead": "55 12 * * *",
        "results-ida1": "20 15 * * *",
        "results-ida2": "20 22 * * *",
        "results-ida3": "20 10 * * *",
    }
    assert "Nothing was offered in ida1" in work("results-ida1", project, DAY, EVE).summary
    assert not exchange.requests
    exchange.now += timedelta(hours=2)
    work("results-day-ahead", project, DAY, EVE)
    assert len(published(project, "prices")) == 24


def test_firm_fallback_prices_are_not_replaced_by_the_schedule(work, new_fleet):
    project = new_fleet(signals={"correction": "off"})
    cover_with_flat_prices(project, EVE + timedelta(hours=5))
    assert "Prices are firm" in work("signal", project, DAY, EVE).summary


def test_a_new_project_has_nothing_to_refit_or_settle_and_that_is_no_failure(work, new_project):
    project = new_project()
    assert work("refit", project, DAY, EVE).summary == "There is no model to refit yet."
    assert work("settle", project, DAY, EVE).warnings == ()


@pytest.mark.parametrize(
    ("error", "tries", "minutes", "again"),
    [
        (UnavailableError(), 50, 30, True),
        (MissingDataError(), 50, 30, True),
        (UnavailableError(), 1, 59.9, False),
        (ImpossibleRequestError(), 1, 0, False),
        (MemoryError(), 2, 0, True),
        (MemoryError(), 3, 0, False),
    ],
)
def test_a_bid_is_retried_only_while_that_can_help(error, tries, minutes, again, scheduled):
    occasion = last_occasion(parse_settings(TABLE, "the test").scheduled["bid"], CALENDAR, EVE)
    assert (
        scheduled.WORK["bid"].is_worth_retrying(
            occasion, error, tries, EVE + timedelta(minutes=minutes)
        )
        is again
    )
