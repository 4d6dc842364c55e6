"""The demo's weeks: a trial with varying prices, and then trading, day by day."""

from collections.abc import Callable
from datetime import date, datetime, timedelta

from flexcast.cli.demo.world import World
from flexcast.flows.daily import bid_flow, refit_flow, settle_flow, signal_flow
from flexcast.infra.project import Project
from flexcast.models.calendar import ONE_DAY
from flexcast.models.trading.timetable import Step, occasions
from flexcast.pipelines.local import run_stream

TRIAL_DAYS = 28
TRADED_DAYS = 7
"""Few, so that the demo takes about a minute. For the same reason it refits once, and neither
corrects prices nor trades intraday."""
FIRST_TRADED = date(2025, 4, 7)
"""A choice: a Monday in spring."""
LAST_TRADED = FIRST_TRADED + timedelta(days=TRADED_DAYS - 1)


def run_weeks(project: Project, report: Callable[[int, int], None]) -> World:
    """Ends at midnight after the last traded day, with the next one bid and signalled."""
    calendar, directory = project.calendar, project.directory
    world = after_a_trial(project, LAST_TRADED)
    begin = calendar.start_of(calendar.periods_of(FIRST_TRADED - ONE_DAY).start)
    end = calendar.start_of(calendar.periods_of(LAST_TRADED).stop)
    for turn in occasions(project.settings.timetable, calendar, begin, end):
        day, number = turn.day, (turn.day - FIRST_TRADED).days
        match turn.duty.step:
            case Step.REFIT if day + ONE_DAY == FIRST_TRADED:
                refit_flow(directory, live_until(project, world, turn.due))
            case Step.SETTLE if number >= 0:
                settle_flow(directory, day, live_until(project, world, turn.due))
            case Step.BID:
                bid_flow(directory, day, live_until(project, world, turn.due))
            case Step.FETCH_PRICES:
                world.send_spot_prices(calendar.periods_of(day))
            case Step.SIGNAL:
                signal_flow(directory, day, live_until(project, world, turn.due))
                report(number + 1, TRADED_DAYS + 1)
    settle_flow(directory, LAST_TRADED, live_until(project, world, end))
    return world


def after_a_trial(project: Project, last_traded: date) -> World:
    """The world, with all that is sent for the weeks before trading, except the readings."""
    world = World(project, FIRST_TRADED - timedelta(days=TRIAL_DAYS), last_traded)
    world.send_background()
    world.send_trial_prices(until=FIRST_TRADED)
    world.send_spot_prices(range(world.span.start, project.calendar.periods_of(FIRST_TRADED).start))
    return world


def live_until(project: Project, world: World, moment: datetime) -> datetime:
    world.run_until(project.calendar.period_at(moment))
    run_stream(project, until_idle=True)
    return moment
