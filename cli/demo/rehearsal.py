"""The demo's fleet trades on the practice exchange, by the same work that `serve` schedules."""

from collections.abc import Callable
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

from prefect import flow

from flexcast.cli.demo.quick_schedule import take_turns
from flexcast.cli.demo.story import FIRST_TRADED, after_a_trial, live_until
from flexcast.flows.scheduled_work import WORK
from flexcast.infra.project import Project
from flexcast.models.calendar import ONE_DAY
from flexcast.models.errors import FlexcastError
from flexcast.models.trading.timetable import Occasion, Step, occasions
from flexcast.web.practice.auction_house import AuctionHouse


class Rehearsal:
    """Tells each duty's outcome as it happens, and each reason to wait once."""

    def __init__(self, project: Project, days: int, tell: Callable[[str], None]) -> None:
        self._project, self._tell = project, tell
        self._last_day = FIRST_TRADED + timedelta(days=days - 1)
        self._world = after_a_trial(project, self._last_day)
        self._told: set[tuple[Occasion, str]] = set()
        self.now = self._start_of(FIRST_TRADED - ONE_DAY)

    def run(self, house: AuctionHouse) -> datetime:
        """Returns the moment at which the last day was settled."""
        house.clock = lambda: self.now
        settings, end = self._project.settings, self._start_of(self._last_day + 2 * ONE_DAY)
        turns = occasions(settings.scheduled.values(), settings.calendar, self.now, end)

        @flow(name="rehearsal", persist_result=False)
        def all_turns() -> None:
            take_turns(filter(self._is_rehearsed, turns), self._attempt)

        all_turns()
        return self.now

    def _is_rehearsed(self, turn: Occasion) -> bool:
        """The models are fitted once, to save time."""
        if turn.duty.step is Step.REFIT:
            return turn.day + ONE_DAY == FIRST_TRADED
        return turn.duty.step in WORK and FIRST_TRADED <= turn.day <= self._last_day

    def _attempt(self, turn: Occasion, now: datetime) -> None:
        self.now = live_until(self._project, self._world, now)
        try:
            report = WORK[turn.duty.step].run(self._project, turn, now)
        except FlexcastError as error:
            self._tell_news(turn, f"Not yet: {error}")
            raise
        self._tell_news(turn, "\n".join([report.summary, *report.warnings]))

    def _tell_news(self, turn: Occasion, text: str) -> None:
        name, local = turn.duty.name, self.now.astimezone(ZoneInfo(self._project.settings.timezone))
        if (turn, text) not in self._told:
            self._told.add((turn, text))
            self._tell(f"{local:%a %H:%M} {name}\n  " + text.replace("\n", "\n  "))

    def _start_of(self, day: date) -> datetime:
        calendar = self._project.calendar
        return calendar.start_of(calendar.periods_of(day).start)
