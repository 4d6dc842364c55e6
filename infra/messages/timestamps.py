"""Times as messages and exports spell them."""

from datetime import UTC, datetime
from functools import lru_cache

from flexcast.infra.records import EARLIEST_TIME, LATEST_TIME

# A fleet's messages repeat the same few times, so remembering them saves most of the work.
_REMEMBERED = 4096


def format_time(seconds: int) -> str:
    """As 2024-03-04T10:00:00Z. Remembered in two parts, since years of times have few of each."""
    return _date(seconds // 86_400) + _time_of_day(seconds % 86_400)


@lru_cache(maxsize=_REMEMBERED)
def _date(day: int) -> str:
    return datetime.fromtimestamp(day * 86_400, UTC).date().isoformat()


@lru_cache(maxsize=_REMEMBERED)
def _time_of_day(seconds: int) -> str:
    return f"T{datetime.fromtimestamp(seconds, UTC):%H:%M:%S}Z"


@lru_cache(maxsize=_REMEMBERED)
def parse_time(text: str) -> int:
    """Whole seconds since 1970, from ISO 8601 with an offset. Raises ValueError."""
    try:
        moment = datetime.fromisoformat(text.upper())
    except ValueError:
        raise ValueError(f"{text[:40]!r} is not a time such as 2024-03-04T10:00:00Z") from None
    if moment.tzinfo is None:
        raise ValueError(f"{text[:40]!r} has no UTC offset: end it with Z or +01:00")
    seconds = round(moment.timestamp())
    if not EARLIEST_TIME <= seconds < LATEST_TIME:
        raise ValueError(f"{text[:40]!r} is outside the years 2000 to 2099")
    return seconds


def moment_at(seconds: int) -> datetime:
    """A stored time, in UTC."""
    return datetime.fromtimestamp(seconds, UTC)
