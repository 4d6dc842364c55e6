"""The [operations] section of the settings: limits on a bid, where it goes, and when flows run."""

import math
import shlex
from dataclasses import dataclass
from datetime import time
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo

from flexcast.infra.settings.clocks import SEASONS, time_of_day
from flexcast.models.calendar import ONE_DAY, MarketCalendar
from flexcast.models.trading.timetable import ChosenTimes, Step, duties

_TIMES = ("bid_time", "signal_time", "fallback_time", "settle_time", "refit_time")


@dataclass(frozen=True)
class OperationOptions:
    """Times are HH:MM on the site's clock, and only `flexcast serve` follows them."""

    max_bid_mw: float | None = None
    """A bid that could buy or sell more than this in any period is refused."""
    max_bid_cost: float | None = None
    """A bid whose expected cost for the day is higher than this is refused."""
    submit_command: str | None = None
    """A program, with its arguments, that reads each bid as JSON. No shell is involved."""
    submit_url: str | None = None
    """Where each bid is posted as JSON."""
    submit_timeout_seconds: float = 60.0
    require_approval: bool = False
    """Hold each bid back, from the exchange, the hook and the topic, until `flexcast approve`."""
    wait_for_trades: bool = False
    """Hold the scheduled signals back until trades are sent, and not only the day's prices."""
    envelopes: bool = True
    """Whether `bid` also publishes the envelopes, which take most of its time for a large fleet."""
    bid_time: str | None = None
    """Unset, an hour after the forecasts, or half-way to the gate if that is sooner."""
    signal_time: str | None = None
    """Unset, 13:00 on the market's clock."""
    fallback_time: str = "16:00"
    """From then on, an asset that has no price for tomorrow is sent the flat one."""
    settle_time: str = "07:00"
    refit_time: str = "03:30"

    def __post_init__(self) -> None:
        for name in ("max_bid_mw", "max_bid_cost"):
            if (limit := getattr(self, name)) is not None and not 0 < limit < math.inf:
                raise ValueError(f"{name} must be above 0, not {limit}")
        if not 0 < self.submit_timeout_seconds <= 600:
            raise ValueError("submit_timeout_seconds must be above 0 and at most 600")
        self._check_hook()
        for name in _TIMES:
            if getattr(self, name) is not None:
                self.time_of(name)

    def time_of(self, name: str) -> time:
        return time_of_day(name, getattr(self, name))

    def chosen_times(self, calendar: MarketCalendar) -> ChosenTimes:
        """A `bid_time` or `signal_time` that the market rules out gives way to the market's own."""
        untimely = self.untimely(calendar)
        bid, signal = (
            self.time_of(name) if getattr(self, name) and name not in untimely else None
            for name in ("bid_time", "signal_time")
        )
        return ChosenTimes(bid, signal, self.time_of("settle_time"), self.time_of("refit_time"))

    def untimely(self, calendar: MarketCalendar) -> dict[str, str]:
        """The times that the market's clock rules out, each with the reason."""
        site, found = ZoneInfo(calendar.timezone), {}
        usual = next(d.at for d in duties(calendar, ChosenTimes()) if d.step == Step.SIGNAL)
        for day in SEASONS:
            issued = calendar.start_of(calendar.issue_period(day + ONE_DAY))
            moments = issued, calendar.gate(day + ONE_DAY), usual.on(day)
            forecast, gate, signal = (moment.astimezone(site).time() for moment in moments)
            if self.bid_time and not forecast <= self.time_of("bid_time") < gate:
                found["bid_time"] = (
                    f"bid_time must be from {forecast:%H:%M}, when forecasts are issued,"
                    f" and before the gate closes at {gate:%H:%M}"
                )
            signal = self.time_of("signal_time") if self.signal_time else signal
            if not gate <= signal < self.time_of("fallback_time"):
                found["signal_time"] = (
                    f"signal_time must be from {gate:%H:%M}, and before fallback_time"
                )
        return found

    def _check_hook(self) -> None:
        if self.submit_command is not None and self.submit_url is not None:
            raise ValueError("set submit_command or submit_url, not both")
        if self.submit_command is not None:
            try:
                words = shlex.split(self.submit_command)
            except ValueError as error:
                raise ValueError(f"submit_command cannot be split into words: {error}") from None
            if not words:
                raise ValueError("submit_command names no program")
        if self.submit_url is not None:
            url = urlsplit(self.submit_url)
            if url.scheme not in ("http", "https") or not url.hostname:
                raise ValueError("submit_url must be an http:// or https:// address")
