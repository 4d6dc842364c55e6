"""The demo's weeks: a trial with varying prices, and then trading, day by day."""

from collections.abc import Callable
from datetime import date, datetime, time, timedelta

from flexcast.cli.demo.world import World
from flexcast.flows.daily import bid_flow, refit_flow, settle_flow, signal_flow
from flexcast.infra.project import Project
from flexcast.models.calendar import ONE_DAY, SIGNAL_TIME
from flexcast.pipelines.local import run_stream

TRIAL_DAYS = 28
TRADED_DAYS = 14
FIRST_TRADED = date(2025, 4, 7)
LAST_TRADED = FIRST_TRADED + timedelta(days=TRADED_DAYS - 1)


def run_weeks(project: Project, report: Callable[[int, int], None]) -> World:
    calendar, directory = project.calendar, project.directory

    def eve_of(day: date, wall_time: time) -> datetime:
        return calendar.moment(day - ONE_DAY, wall_time)

    world = World(project, FIRST_TRADED - timedelta(days=TRIAL_DAYS), LAST_TRADED)
    world.send_background()
    world.send_trial_prices(until=FIRST_TRADED)
    world.send_spot_prices(range(world.span.start, calendar.periods_of(FIRST_TRADED).start))
    world.run_until(calendar.periods_of(FIRST_TRADED - ONE_DAY).start)
    run_stream(project, until_idle=True)
    refit_flow(directory, eve_of(FIRST_TRADED, time(0)))
    for number in range(TRADED_DAYS):
        day = FIRST_TRADED + number * ONE_DAY
        world.run_until(calendar.issue_period(day))
        run_stream(project, until_idle=True)
        if number >= 2:
            settle_flow(directory, day - 2 * ONE_DAY, eve_of(day, time(10)))
        bid_flow(directory, day, eve_of(day, time(11)))
        world.send_spot_prices(calendar.periods_of(day))
        world.run_until(calendar.signal_period(day))
        run_stream(project, until_idle=True)
        signal_flow(directory, day, eve_of(day, SIGNAL_TIME))
        report(number + 1, TRADED_DAYS)
    world.run_until(calendar.periods_of(LAST_TRADED).stop)
    run_stream(project, until_idle=True)
    for day in (LAST_TRADED - ONE_DAY, LAST_TRADED):
        settle_flow(directory, day, calendar.moment(day + ONE_DAY, time(10)))
    return world
