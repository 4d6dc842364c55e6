"""What `serve` does each day, when, and how long a missed or failed run stays worth doing."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta

from flexcast.infra.settings.toml import Settings
from flexcast.infra.store.alerts import AlertKind
from flexcast.models.calendar import GATE_CLOSURE, ONE_DAY, MarketCalendar
from flexcast.models.errors import FlexcastError, MissingDataError, UnavailableError

WEATHER_TIME = time(9, 30)
LATE_FORECAST_TIME = time(10, 15)
"""Meters that are on time have made the stream issue their forecasts by then."""
PRICES_TIME = time(12, 55)
TRIES_AFTER_A_FAULT = 3


@dataclass(frozen=True)
class Duty:
    """Times are on the project's wall clock."""

    name: str
    at: time
    until: time
    """The deadline is the first such time after the run is due."""
    days_ahead: int
    """From the day on which it is due to the day that it is about."""
    alert: AlertKind
    retry_seconds: int = 30
    patient: bool = False
    """Its input is often late, so waiting for that raises no alert."""

    @property
    def cron(self) -> str:
        return f"{self.at.minute} {self.at.hour} * * *"


@dataclass(frozen=True)
class Occasion:
    """One day's turn of a duty."""

    duty: Duty
    day: date
    due: datetime
    deadline: datetime

    def is_worth_retrying(self, error: BaseException, tries: int, now: datetime) -> bool:
        """Outages and missing input are waited out. A refusal stands. A fault gets a few tries."""
        if now + timedelta(seconds=self.duty.retry_seconds) >= self.deadline:
            return False
        if isinstance(error, FlexcastError):
            return isinstance(error, UnavailableError | MissingDataError)
        return tries < TRIES_AFTER_A_FAULT


def duties(settings: Settings) -> dict[str, Duty]:
    bid, signal, settle, refit = (
        settings.operations.time_of(f"{name}_time") for name in ("bid", "signal", "settle", "refit")
    )
    listed = [
        Duty("forecast", LATE_FORECAST_TIME, GATE_CLOSURE, 1, AlertKind.FORECAST_FAILED),
        Duty("bid", bid, GATE_CLOSURE, 1, AlertKind.BID_FAILED),
        Duty("signal", signal, signal, 1, AlertKind.SIGNAL_FAILED, patient=True),
        Duty("settle", settle, settle, -1, AlertKind.SETTLE_FAILED, 600),
        Duty("refit", refit, WEATHER_TIME, 0, AlertKind.REFIT_FAILED, 600),
    ]
    failed = AlertKind.FETCH_FAILED
    if settings.fetch.prices != "off":
        listed.append(Duty("fetch-prices", PRICES_TIME, PRICES_TIME, 1, failed, 120, patient=True))
    if settings.fetch.has_location:
        listed.append(Duty("fetch-weather", WEATHER_TIME, WEATHER_TIME, 1, failed, 300))
    return {duty.name: duty for duty in listed}


def last_occasion(duty: Duty, calendar: MarketCalendar, moment: datetime) -> Occasion:
    """The latest one that was due at or before a moment."""

    def instant(day: date, wall_time: time) -> datetime:
        return calendar.moment(day, wall_time).astimezone(UTC)

    day = calendar.day_at(moment)
    if moment < instant(day, duty.at):
        day -= ONE_DAY
    deadline = instant(day if duty.until > duty.at else day + ONE_DAY, duty.until)
    return Occasion(duty, day + duty.days_ahead * ONE_DAY, instant(day, duty.at), deadline)
