"""What `status` looks at, and the form in which it tells what it found."""

import hashlib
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
    CONTROLLERS = "controllers"
    DELIVERY = "delivery"


@dataclass(frozen=True)
class Finding:
    check: Check
    needs_person: bool
    message: str
    """What is the matter, and what to do about it. Commands stand between backticks."""
    about: str = ""
    """Which day, market or duty, where a check can find several things. Unlike the message, it
    stays the same for as long as the matter stands."""
    size: int = 1
    """How many meters or messages it concerns."""
    acknowledged: bool = False
    """It would need a person, but one has taken it on."""

    @property
    def id(self) -> str:
        return finding_id(self.check, self.about)


def finding_id(check: Check, about: str = "") -> str:
    """Short enough to type."""
    return hashlib.sha256(f"{check} {about}".encode()).hexdigest()[:8]
