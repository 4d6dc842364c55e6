"""The [operations] section of the settings: limits on a bid, where it goes, and when flows run."""

import math
import shlex
from dataclasses import dataclass
from datetime import time
from urllib.parse import urlsplit

from flexcast.models.calendar import FORECAST_TIME, GATE_CLOSURE

_TIMES = ("bid_time", "signal_time", "fallback_time", "settle_time", "refit_time")


@dataclass(frozen=True)
class OperationOptions:
    """Times are HH:MM on the project's wall clock, and only `flexcast serve` follows them."""

    max_bid_mw: float | None = None
    """A bid that could buy or sell more than this in any period is refused."""
    max_bid_cost: float | None = None
    """A bid whose expected cost for the day is higher than this is refused."""
    submit_command: str | None = None
    """A program, with its arguments, that reads each bid as JSON. No shell is involved."""
    submit_url: str | None = None
    """Where each bid is posted as JSON."""
    submit_timeout_seconds: float = 60.0
    wait_for_trades: bool = False
    """Hold the scheduled signals back until trades are sent, and not only the day's prices."""
    bid_time: str = "11:00"
    signal_time: str = "13:00"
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
        self._check_times()

    def time_of(self, name: str) -> time:
        text = getattr(self, name)
        try:
            parsed = time.fromisoformat(text)
        except ValueError:
            parsed = None
        if parsed is None or f"{parsed:%H:%M}" != text:
            raise ValueError(f"{name} must be a time of day such as 09:30, not {text!r}")
        return parsed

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

    def _check_times(self) -> None:
        bid, signal, fallback, _, _ = map(self.time_of, _TIMES)
        if not FORECAST_TIME <= bid < GATE_CLOSURE:
            raise ValueError(
                f"bid_time must be from {FORECAST_TIME:%H:%M}, when forecasts are issued,"
                f" and before the gate closes at {GATE_CLOSURE:%H:%M}"
            )
        if not GATE_CLOSURE <= signal < fallback:
            raise ValueError(
                f"signal_time must be from {GATE_CLOSURE:%H:%M}, and before fallback_time"
            )
