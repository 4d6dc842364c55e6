"""Counts, times and names as they stand in a sentence."""

from collections.abc import Sequence
from datetime import date, datetime
from zoneinfo import ZoneInfo

from flexcast.models.market_clock import DAY_AHEAD

NAMED_AT_MOST = 5
"""A choice that keeps a sentence short."""


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Sequence[str]) -> str:
    """The first few names, and how many more there are."""
    more = len(names) - NAMED_AT_MOST
    return ", ".join(names[:NAMED_AT_MOST]) + (f" and {more:,} more" if more > 0 else "")


def local(moment: datetime | None, timezone: str) -> str:
    return f"{moment.astimezone(ZoneInfo(timezone)):%Y-%m-%d %H:%M %Z}" if moment else "never"


def duration(seconds: float) -> str:
    hours, minutes = divmod(int(seconds // 60), 60)
    if hours >= 48:
        return counted(hours // 24, "day")
    return f"{hours} h {minutes} min" if hours else f"{minutes} min"


def approve_command(day: date, market: str) -> str:
    flag = "" if market == DAY_AHEAD else f" --market {market}"
    return f"`flexcast approve --day {day}{flag}`"
