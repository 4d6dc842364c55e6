"""Look after the prices that have been sent: plan them again, correct them, and fill any gap.

This does not run under Prefect, so that assets get a price even when that is down.
"""

import logging
from collections.abc import Callable
from datetime import datetime, timedelta

from flexcast.flows.steps.alerting import raise_alert
from flexcast.flows.steps.correcting import correct_prices
from flexcast.flows.steps.expecting import renew_expectation
from flexcast.flows.steps.fallback import cover_with_flat_prices
from flexcast.flows.steps.following import follow_inputs, release_leavers
from flexcast.flows.steps.readiness import is_traded
from flexcast.flows.steps.run_records import is_done, record_run
from flexcast.infra.project import Project
from flexcast.infra.store.alerts import AlertKind
from flexcast.infra.store.locks import exclusive
from flexcast.infra.store.schedule import RunState
from flexcast.models.calendar import ONE_DAY
from flexcast.models.errors import UnavailableError
from flexcast.models.trading.timetable import Occasion, Step, last_occasion

COVER_EVERY = timedelta(minutes=2)
"""Also the wait after a start, in which a signal run that was missed can catch up. A choice."""
FOLLOW_EVERY = timedelta(seconds=15)
"""A choice: corrected trades or prices are followed well within one period."""

logger = logging.getLogger(__name__)


class Upkeep:
    """Call it often, as between the stream's rounds: nearly every call only reads the clock."""

    def __init__(self, project: Project, clock: Callable[[], datetime], fallback: bool) -> None:
        self._project, self._clock, self._fallback = project, clock, fallback
        self._covered_at = self._followed_at = clock()
        self._duty = project.settings.scheduled[Step.CORRECT]
        self._last_turn: Occasion | None = None

    def __call__(self) -> None:
        now = self._clock()
        if now - self._followed_at >= FOLLOW_EVERY:
            self._guarded(self._follow, now)
            self._followed_at = now
        if self._fallback and now - self._covered_at >= COVER_EVERY:
            for message in cover_with_flat_prices(self._project, now):
                logger.warning("%s", message)
            self._covered_at = now
        if self._last_turn is None or now >= self._last_turn.deadline:
            turn = last_occasion(self._duty, self._project.calendar, now)
            self._take(turn, now)
            self._last_turn = turn

    def _follow(self, now: datetime) -> None:
        for message in follow_inputs(self._project, now):
            logger.warning("%s", message)
        release_leavers(self._project, now)

    def _take(self, turn: Occasion, now: datetime) -> None:
        """Of several stream processes, only one does the hour's work."""
        with exclusive(self._project.store, turn.duty.name, wait=False) as is_ours:
            if is_ours and not is_done(self._project, turn):
                record_run(self._project, turn, self._guarded(self._correct, now), now)

    def _correct(self, now: datetime) -> None:
        correct_prices(self._project, now)
        if is_traded(self._project, tomorrow := self._project.calendar.day_at(now) + ONE_DAY):
            renew_expectation(self._project, tomorrow, now)

    def _guarded(self, work: Callable[[datetime], None], now: datetime) -> RunState:
        """The prices sent still hold if this fails, so a fault must not stop the caller."""
        try:
            work(now)
        except UnavailableError:
            raise
        except Exception as error:
            calendar, message = self._project.calendar, f"prices were not corrected: {error!r}"
            logger.exception("%s", message)
            today = calendar.day_at(now)
            raise_alert(self._project, AlertKind.CORRECTION_FAILED, today, now, message)
            return RunState.FAILED
        return RunState.DONE
