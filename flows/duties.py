"""The work behind each line of the timetable."""

from collections.abc import Callable
from datetime import date, datetime, timedelta

from flexcast.flows.daily import bid_flow, refit_flow, settle_flow, signal_flow
from flexcast.flows.steps import readiness, refitting, settling, signalling
from flexcast.flows.steps.forecasting import issue_outlooks
from flexcast.flows.steps.step_report import Report
from flexcast.infra.project import Project
from flexcast.infra.publishing.signals import relay
from flexcast.infra.sources import fetching
from flexcast.models.calendar import ONE_DAY
from flexcast.models.errors import MissingDataError

REFETCHED = timedelta(days=7)
"""Each fetch goes back this far, to fill what was missed while flexcast was down."""


def _forecast(project: Project, day: date, now: datetime) -> Report:
    count = len(issue_outlooks(project, day))
    relay(project)
    return Report(f"{count:,} assets have a forecast for {day}.")


def _bid(project: Project, day: date, now: datetime) -> Report:
    readiness.check_bid(project, day)
    return bid_flow(project.directory, day, now)


def _signal(project: Project, day: date, now: datetime) -> Report:
    if signalling.fallback_is_firm(project, day):
        return Report(f"Prices are firm, so the flat ones sent for {day} stand.")
    readiness.check_awaited_trades(project, day)
    readiness.check_signal(project, day)
    return signal_flow(project.directory, day, now)


def _settle(project: Project, day: date, now: datetime) -> Report:
    report = Report(f"Settling the days up to {day}.")
    for earlier in settling.days_to_settle(project, day):
        try:
            report += settle_flow(project.directory, earlier, now)
        except MissingDataError as error:
            report += settling.note_unsettled(project, earlier, error, now)
    return report


def _refit(project: Project, day: date, now: datetime) -> Report:
    try:
        refitting.modelled_assets(project)
    except MissingDataError:
        return Report("There is no model to refit yet.")
    return refit_flow(project.directory, now)


def _fetch_prices(project: Project, day: date, now: datetime) -> Report:
    return Report(fetching.fetch_prices(project, (day - REFETCHED, day)).describe())


def _fetch_weather(project: Project, day: date, now: datetime) -> Report:
    return Report(fetching.fetch_weather(project, (day - REFETCHED, day + ONE_DAY)).describe())


WORK: dict[str, Callable[[Project, date, datetime], Report]] = {
    "forecast": _forecast,
    "bid": _bid,
    "signal": _signal,
    "settle": _settle,
    "refit": _refit,
    "fetch-prices": _fetch_prices,
    "fetch-weather": _fetch_weather,
}
