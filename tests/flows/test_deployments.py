import asyncio
from datetime import date, time, timedelta

import pytest

from flexcast.infra.settings.toml import for_a_new_project, parse_settings
from flexcast.models.trading.timetable import occasions
from tests.trading import TABLE


@pytest.mark.parametrize("change", [date(2026, 3, 29), date(2026, 10, 25)])
@pytest.mark.parametrize("site", [{}, {"zone": "PT", "timezone": "Europe/Lisbon"}])
def test_prefect_fires_each_duty_when_the_timetable_says_across_a_clock_change(
    change, site, with_prefect
):
    cron_schedule = with_prefect("prefect.server.schemas.schedules").CronSchedule
    table = for_a_new_project(TABLE | site | {"operations": {"refit_time": "02:30"}})
    settings = parse_settings(table, "the test")
    start, end = (settings.calendar.moment(change + timedelta(n), time(0)) for n in (-1, 2))
    for duty in settings.timetable:
        schedule = cron_schedule(cron=duty.cron, timezone=duty.at.timezone)
        fired = asyncio.run(schedule.get_dates(start=start, end=end))
        turns = occasions([duty], settings.calendar, start, end)
        assert len(turns) >= 3
        assert [turn.due.timestamp() for turn in turns] == [moment.timestamp() for moment in fired]
