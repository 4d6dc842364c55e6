"""What `status` looks at, and the form in which it tells what it found."""

from dataclasses import dataclass
from enum import StrEnum


class Check(StrEnum):
    TOPICS = "topics"
    STORE = "store"
    LAG = "lag"
    DEAD_LETTERS = "dead_letters"
    SILENT = "silent"
    STUCK = "stuck"
    OVER_MAX_KW = "over_max_kw"
    UNREGISTERED = "unregistered"
    NO_READINGS = "no_readings"
    HISTORY = "history"
    WEATHER = "weather"
    BID = "bid"
    SIGNALS = "signals"
    ALERT = "alert"
    PAUSE = "pause"
    SCHEDULE = "schedule"
    TRADES = "trades"
    PRICES = "prices"
    PLAN = "plan"
    POSITION = "position"
    HELD = "held"
    BIAS = "bias"


@dataclass(frozen=True)
class Finding:
    check: Check
    needs_person: bool
    message: str
    """What is the matter, and what to do about it. Commands stand between backticks."""
