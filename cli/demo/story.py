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
REFIT_DAYS = (0, 7)
"""`serve` refits a fleet of this size every night; the demo saves the time."""
FIRST_TRADED = date(2025, 4, 7)
LAST_TRADED = FIRST_TRADED + timedelta(days=TRADED_DAYS - 1)


def run_weeks(project: Project, report: Callable[[int, int], None]) -> World:
    """Ends at midnight after the last traded day, with the next one bid and signalled."""
    calendar, days = project.calendar, [FIRST_TRADED + n * ONE_DAY for n in range(TRADED_DAYS + 1)]
    world = World(project, FIRST_TRADED - timedelta(days=TRIAL_DAYS), LAST_TRADED)
    world.send_background()
    world.send_trial_prices(until=FIRST_TRADED)
    world.send_spot_prices(range(world.span.start, calendar.periods_of(FIRST_TRADED).start))
    for number, day in enumerate(days):
        if number in REFIT_DAYS:
            midnight = _live_until(project, world, day - ONE_DAY, time(0))
            refit_flow(project.directory, midnight)
        morning = _live_until(project, world, day - ONE_DAY, time(11))
        if number >= 2:
            settle_flow(project.directory, days[number - 2], morning)
        bid_flow(project.directory, day, morning)
        world.send_spot_prices(calendar.periods_of(day))
        signal_flow(project.directory, day, _live_until(project, world, day - ONE_DAY, SIGNAL_TIME))
        report(number + 1, len(days))
    settle_flow(project.directory, LAST_TRADED, _live_until(project, world, days[-1], time(0)))
    return world


def _live_until(project: Project, world: World, day: date, wall_time: time) -> datetime:
    moment = project.calendar.moment(day, wall_time)
    world.run_until(project.calendar.period_at(moment))
    run_stream(project, until_idle=True)
    return moment
