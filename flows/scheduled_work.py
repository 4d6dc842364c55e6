"""The work behind each line of the timetable.

It runs inside the scheduled flow of the same name, so it calls the daily flows' bodies.
"""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta

from flexcast.flows.daily import bid_flow, intraday_flow, refit_flow, settle_flow, signal_flow
from flexcast.flows.steps import (
    collecting,
    readiness,
    refitting,
    settling,
    signalling,
)
from flexcast.flows.steps.forecasting import issue_missing
from flexcast.flows.steps.step_report import Report
from flexcast.infra.project import Project
from flexcast.infra.publishing.signals import relay
from flexcast.infra.sources import fetching
from flexcast.infra.store import forecasts
from flexcast.infra.store.alerts import AlertKind
from flexcast.models.calendar import ONE_DAY
from flexcast.models.errors import FlexcastError, MissingDataError, UnavailableError
from flexcast.models.trading.timetable import Duty, Occasion, Step

TRIES_AFTER_A_FAULT = 3
"""A choice: a fault that comes back this often will not mend itself."""
REFETCHED = timedelta(days=7)
"""Each fetch goes back this far, to fill what was missed while flexcast was down. A choice."""


def _forecast(project: Project, turn: Occasion, now: datetime) -> Report:
    issue_missing(project, turn.day)
    with project.store.read() as connection:
        count = len(forecasts.issued_for(connection, turn.day))
    relay(project)
    return Report(f"{count:,} assets have a forecast for {turn.day}.")


def _bid(project: Project, turn: Occasion, now: datetime) -> Report:
    readiness.check_bid(project, turn.day, now)
    return bid_flow.fn(project.directory, turn.day, now)


def _signal(project: Project, turn: Occasion, now: datetime) -> Report:
    if signalling.fallback_is_firm(project, turn.day):
        return Report(f"Prices are firm, so the flat ones sent for {turn.day} stand.")
    readiness.check_awaited_trades(project, turn.day)
    readiness.check_signal(project, turn.day, now)
    return signal_flow.fn(project.directory, turn.day, now)


def _intraday(project: Project, turn: Occasion, now: datetime) -> Report:
    day, market = turn.day, turn.duty.market
    assert market is not None
    is_traded = readiness.is_traded(project, day)
    if not is_traded or not project.calendar.open_periods(day, market, now):
        return Report(f"{day} is not traded in {market}.")
    return intraday_flow.fn(project.directory, day, market, now, on_schedule=True)


def _settle(project: Project, turn: Occasion, now: datetime) -> Report:
    report = Report(f"Settling the days up to {turn.day}.")
    for earlier in settling.days_to_settle(project, turn.day):
        try:
            report += settle_flow.fn(project.directory, earlier, now)
        except MissingDataError as error:
            report += settling.note_unsettled(project, earlier, error, now)
    return report


def _refit(project: Project, turn: Occasion, now: datetime) -> Report:
    try:
        refitting.modelled_assets(project)
    except MissingDataError:
        return Report("There is no model to refit yet.")
    return refit_flow.fn(project.directory, now)


def _fetch_prices(project: Project, turn: Occasion, now: datetime) -> Report:
    return Report(fetching.fetch_prices(project, (turn.day - REFETCHED, turn.day)).describe())


def _fetch_weather(project: Project, turn: Occasion, now: datetime) -> Report:
    return Report(
        fetching.fetch_weather(project, (turn.day - REFETCHED, turn.day + ONE_DAY), now).describe()
    )


def _fetch_imbalance(project: Project, turn: Occasion, now: datetime) -> Report:
    return Report(fetching.fetch_imbalance(project, (turn.day - REFETCHED, turn.day)).describe())


def _results(project: Project, turn: Occasion, now: datetime) -> Report:
    assert turn.duty.market is not None
    if not collecting.is_awaited(project, turn.day, turn.duty.market):
        return Report(f"Nothing was offered in {turn.duty.market} for {turn.day}.")
    return collecting.collect_results(project, turn.day, turn.duty.market)


@dataclass(frozen=True)
class Work:
    """How a step of the timetable is run, and what a failure of it means."""

    run: Callable[[Project, Occasion, datetime], Report]
    alert: AlertKind
    retry_seconds: int = 30
    patient: bool = False
    """Its input is often late, so waiting for that raises no alert."""

    def subject(self, duty: Duty) -> str:
        """What tells this duty's alert from those of the others that share its kind."""
        return duty.name if self.alert is AlertKind.FETCH_FAILED else duty.market or ""

    def is_worth_retrying(
        self, occasion: Occasion, error: BaseException, tries: int, now: datetime
    ) -> bool:
        """Outages and missing input are waited out. A refusal stands. A fault gets a few tries."""
        if now + timedelta(seconds=self.retry_seconds) >= occasion.deadline:
            return False
        if isinstance(error, FlexcastError):
            return isinstance(error, UnavailableError | MissingDataError)
        return tries < TRIES_AFTER_A_FAULT


WORK = {
    Step.FORECAST: Work(_forecast, AlertKind.FORECAST_FAILED),
    Step.BID: Work(_bid, AlertKind.BID_FAILED),
    Step.SIGNAL: Work(_signal, AlertKind.SIGNAL_FAILED, patient=True),
    Step.RESULTS: Work(_results, AlertKind.RESULTS_FAILED, patient=True),
    Step.INTRADAY: Work(_intraday, AlertKind.INTRADAY_FAILED),
    Step.SETTLE: Work(_settle, AlertKind.SETTLE_FAILED, 600),
    Step.REFIT: Work(_refit, AlertKind.REFIT_FAILED, 600),
    Step.FETCH_PRICES: Work(_fetch_prices, AlertKind.FETCH_FAILED, 120, patient=True),
    Step.FETCH_IMBALANCE: Work(_fetch_imbalance, AlertKind.FETCH_FAILED, 1800, patient=True),
    Step.FETCH_WEATHER: Work(_fetch_weather, AlertKind.FETCH_FAILED, 300),
}
