"""A project's settings, as `flexcast.toml` holds them."""

import json
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, is_dataclass, replace
from datetime import UTC, date, datetime
from difflib import get_close_matches
from functools import cached_property
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import msgspec

from flexcast.infra.records import MAX_NAME_LENGTH
from flexcast.infra.settings.clocks import day_timezone_to_pin, market_clock
from flexcast.infra.settings.currencies import PER_EURO, with_scaled_defaults
from flexcast.infra.settings.exchange import ExchangeOptions
from flexcast.infra.settings.fetch import FetchOptions
from flexcast.infra.settings.monitoring import MonitoringOptions
from flexcast.infra.settings.operations import OperationOptions
from flexcast.infra.settings.topics import TopicOptions
from flexcast.models.calendar import MarketCalendar
from flexcast.models.control.policy import SignalPolicy
from flexcast.models.errors import InvalidInputError, MissingDataError
from flexcast.models.grid.grid_options import GridOptions
from flexcast.models.history import HISTORY_DAYS
from flexcast.models.market.intraday_policy import IntradayPolicy
from flexcast.models.market.rules import MarketRules
from flexcast.models.trading.timetable import Duty, Step, duties

SETTINGS_FILE = "flexcast.toml"
PERIODS = (15, 30, 60)
"""In minutes: those that Europe's auctions trade."""


@dataclass(frozen=True)
class StreamOptions:
    """The `[stream]` settings."""

    batch_size: int = 250_000
    """The most messages taken from one partition at a time. It never changes a result."""
    retention_days: int | None = None
    """How long readings, signals, forecasts and dead letters are stored; unset, for ever."""

    def __post_init__(self) -> None:
        if not 1 <= self.batch_size <= 1_000_000:
            raise ValueError("batch_size must be from 1 to 1000000")
        if self.retention_days is not None and not HISTORY_DAYS < self.retention_days <= 36_500:
            raise ValueError(
                f"retention_days must be from {HISTORY_DAYS + 1} to 36500:"
                f" each forecast reads the last {HISTORY_DAYS} days"
            )


@dataclass(frozen=True)
class Settings:
    """All that an operator can set."""

    zone: str
    timezone: str
    country: str
    period: int = 15
    currency: str = "EUR"
    database: str | None = None
    """An SQLAlchemy URL. Without it, the store is an SQLite file beside the settings."""
    topics: TopicOptions = field(default_factory=TopicOptions)
    stream: StreamOptions = field(default_factory=StreamOptions)
    market: MarketRules = field(default_factory=MarketRules)
    signals: SignalPolicy = field(default_factory=SignalPolicy)
    intraday: IntradayPolicy = field(default_factory=IntradayPolicy)
    grid: GridOptions = field(default_factory=GridOptions)
    operations: OperationOptions = field(default_factory=OperationOptions)
    monitoring: MonitoringOptions = field(default_factory=MonitoringOptions)
    fetch: FetchOptions = field(default_factory=FetchOptions)
    exchange: ExchangeOptions = field(default_factory=ExchangeOptions)

    def __post_init__(self) -> None:
        if not 0 < len(self.zone.strip()) <= MAX_NAME_LENGTH or not self.zone.isprintable():
            raise ValueError("zone must name a bidding zone, such as DK1")
        if not re.fullmatch("[A-Z]{3}", self.currency):
            raise ValueError(f"currency must be a code such as EUR, not {self.currency!r}")
        for timezone in (self.timezone, self.market.timezone, self.market.day_timezone):
            if timezone is not None:
                _check_grid(timezone, self.period)
        self._check_times()
        if self.market.currency_per_euro is None and self.currency != "EUR":
            market = replace(self.market, currency_per_euro=PER_EURO.get(self.currency))
            object.__setattr__(self, "market", market)

    @cached_property
    def calendar(self) -> MarketCalendar:
        clock = market_clock(self.zone, self.timezone, self.market)
        return MarketCalendar(self.timezone, self.period, self.country, clock)

    @property
    def day_timezone(self) -> str:
        return self.calendar.market_clock.day_timezone

    @property
    def timetable(self) -> list[Duty]:
        return duties(self.calendar, self.operations.chosen_times(self.calendar))

    @property
    def scheduled(self) -> dict[str, Duty]:
        """The duties that are switched on, by name."""
        is_on = {
            Step.FETCH_PRICES: self.fetch.prices != "off",
            Step.FETCH_IMBALANCE: self.fetch.imbalance != "off",
            Step.FETCH_WEATHER: self.fetch.has_location,
            Step.RESULTS: self.exchange.url is not None,
        }
        traded = {market.name for market in self.intraday.markets(self.calendar)}
        return {
            duty.name: duty
            for duty in self.timetable
            if (duty.market in traded if duty.step is Step.INTRADAY else is_on.get(duty.step, True))
        }

    def _check_times(self) -> None:
        """Times that would suit a market on the site's clock still open, and `status` warns."""
        if self.calendar.market_clock.forecast_time.minute % self.period:
            raise ValueError(f"forecast_time must be the start of a {self.period}-minute period")
        on_site = self.operations.untimely(replace(self.calendar, zone_clock=None))
        for name, reason in self.operations.untimely(self.calendar).items():
            if name in on_site:
                raise ValueError(reason)


def load_settings(directory: Path) -> Settings:
    path = directory / SETTINGS_FILE
    try:
        table = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except (FileNotFoundError, NotADirectoryError):
        raise MissingDataError(
            f"{directory} is not a flexcast project: it has no {SETTINGS_FILE}."
            " Make one with `flexcast init DIR`, and name it with `flexcast -C DIR`."
        ) from None
    except UnicodeDecodeError:
        raise InvalidInputError(f"{path}: save it as UTF-8, as TOML requires") from None
    except tomllib.TOMLDecodeError as error:
        raise InvalidInputError(f"{path}: {error}") from None
    return parse_settings(table, place=str(path))


def parse_settings(table: Mapping[str, Any], place: str) -> Settings:
    """Check a table of settings. A name that flexcast does not know is an error."""
    try:
        settings = msgspec.convert(table, Settings)
        _refuse_unknown(table, settings, prefix="")
    except (msgspec.ValidationError, ValueError) as error:
        raise InvalidInputError(f"{place}: {str(error).replace('`$.', '`')}") from None
    return settings


def for_a_new_project(table: Mapping[str, Any]) -> Mapping[str, Any]:
    """The table with the market's days pinned, once its times are found to suit that market."""
    table = with_scaled_defaults(table)
    given = parse_settings(table, place="the settings")
    if pinned := day_timezone_to_pin(given.zone, given.timezone, given.market):
        table = {**table, "market": {**table.get("market", {}), "day_timezone": pinned}}
    settings = parse_settings(table, place="the settings")
    for name, reason in settings.operations.untimely(settings.calendar).items():
        if getattr(settings.operations, name):
            raise InvalidInputError(f"the settings: {reason}")
    return table


def assign(table: dict[str, Any], assignment: str) -> None:
    """Apply SECTION.NAME=VALUE, where a value that is not a number or a boolean is text."""
    match = re.fullmatch(r"(\w+)\.(\w+)=(.*)", assignment)
    if not match or not isinstance(table.setdefault(match[1], {}), dict):
        raise InvalidInputError(f"{assignment!r} is not of the form SECTION.NAME=VALUE")
    try:
        table[match[1]][match[2]] = msgspec.json.decode(match[3], type=bool | int | float)
    except msgspec.DecodeError:
        table[match[1]][match[2]] = match[3]


def settings_text(table: Mapping[str, Any]) -> str:
    """TOML for a table of strings, numbers and booleans, with one level of sections."""
    lines = ["# The other settings, and their defaults, are listed in docs/settings.md."]
    for name, value in sorted(table.items(), key=lambda item: isinstance(item[1], Mapping)):
        if isinstance(value, Mapping):
            lines += ["", f"[{name}]", *(_assignment(*item) for item in value.items())]
        else:
            lines.append(_assignment(name, value))
    return "\n".join(lines) + "\n"


def check_calendar(calendar: MarketCalendar) -> None:
    """Refuse a time zone, period or country that days and holidays cannot be made from."""
    try:
        _check_grid(calendar.timezone, calendar.period_minutes)
    except ValueError as error:
        raise InvalidInputError(str(error)) from None
    calendar.local(calendar.periods_of(date(2025, 1, 1)))


def _assignment(name: str, value: object) -> str:
    return f"{name} = {json.dumps(value, ensure_ascii=False)}"


def _check_grid(timezone: str, period: int) -> None:
    if period not in PERIODS:
        raise ValueError(f"period must be 15, 30 or 60 minutes, not {period}")
    try:
        zone = ZoneInfo(timezone)
    except (KeyError, ValueError, OSError):
        raise ValueError(
            f"timezone {timezone!r} is not known: use a name such as Europe/Copenhagen"
        ) from None
    for month in (1, 7):
        local = datetime(2025, month, 1, tzinfo=UTC).astimezone(zone)
        if local.minute % period:
            raise ValueError(f"days in {timezone} do not begin on a {period}-minute period")


def _refuse_unknown(table: Mapping[str, Any], parsed: Any, prefix: str) -> None:
    known = [setting.name for setting in fields(parsed)]
    for name, value in table.items():
        if name not in known:
            hint = "".join(f"; is it {close}?" for close in get_close_matches(name, known, n=1))
            raise ValueError(f"there is no setting {prefix}{name}{hint}")
        if is_dataclass(section := getattr(parsed, name)):
            _refuse_unknown(value, section, prefix=f"{prefix}{name}.")
