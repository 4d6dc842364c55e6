import asyncio
from datetime import UTC, date, datetime, time, timedelta

import pytest

from flexcast.flows.timetable import duties, last_occasion
from flexcast.infra.settings.toml import parse_settings
from flexcast.models.errors import ImpossibleRequestError, MissingDataError, UnavailableError
from tests.trading import CALENDAR, DAY, EVE, TABLE, during


def timetable(**settings):
    return duties(parse_settings(TABLE | settings, "the test"))


@pytest.mark.parametrize("change", [date(2026, 3, 29), date(2026, 10, 25)])
def test_prefect_fires_each_duty_once_a_day_across_a_clock_change(change, with_prefect):
    cron_schedule = with_prefect("prefect.server.schemas.schedules").CronSchedule
    start, end = (CALENDAR.moment(change + timedelta(n), time(0)) for n in (-1, 2))
    fetch = {"prices": "energinet", "latitude": 56.0, "longitude": 10.0}
    for duty in timetable(operations={"refit_time": "02:30"}, fetch=fetch).values():
        schedule = cron_schedule(cron=duty.cron, timezone=CALENDAR.timezone)
        fired = asyncio.run(schedule.get_dates(start=start, end=end))
        occasions = [last_occasion(duty, CALENDAR, moment) for moment in fired]
        assert [o.day for o in occasions] == [
            change + timedelta(n + duty.days_ahead) for n in (-1, 0, 1)
        ]
        assert [o.due.timestamp() for o in occasions] == [moment.timestamp() for moment in fired]


def test_a_missed_bid_stands_until_the_gate_closes():
    occasion = last_occasion(timetable()["bid"], CALENDAR, EVE + timedelta(hours=3))
    assert (occasion.day, occasion.deadline) == (DAY, datetime(2024, 4, 23, 10, tzinfo=UTC))


def test_missed_signals_are_still_due_in_the_morning_of_delivery():
    occasion = last_occasion(timetable()["signal"], CALENDAR, during(6))
    assert (occasion.day, occasion.deadline) == (DAY, during(13))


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
def test_a_bid_is_retried_only_while_that_can_help(error, tries, minutes, again):
    occasion = last_occasion(timetable()["bid"], CALENDAR, EVE)
    assert occasion.is_worth_retrying(error, tries, EVE + timedelta(minutes=minutes)) is again


def test_only_what_is_set_up_is_fetched():
    assert timetable(fetch={"prices": "entsoe"}).keys() - timetable().keys() == {"fetch-prices"}
