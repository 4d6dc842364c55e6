"""What the reader of a file is told, where the file itself does not say."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum


class DateOrder(StrEnum):
    DAY_FIRST = "dmy"
    MONTH_FIRST = "mdy"


class DecimalMark(StrEnum):
    POINT = "point"
    COMMA = "comma"


class Stamp(StrEnum):
    """Which end of its interval a row's time marks."""

    START = "start"
    END = "end"


class ClockChange(StrEnum):
    """What to do with a local time that file order cannot place."""

    FIRST = "first"
    SECOND = "second"
    SKIP = "skip"


class Positive(StrEnum):
    """What a positive reading is."""

    CONSUMPTION = "consumption"
    PRODUCTION = "production"


@dataclass(frozen=True)
class ReadOptions:
    """The first two come from the project; each of the others is the flag of `send` of its name."""

    zone: str | None = None
    """Prices for other zones are left out. With None, the file must hold one zone."""
    currency: str | None = None
    """Prices in other currencies are left out. With None, euros are preferred."""
    timezone: str | None = None
    """For times that have no offset, in a file that names no time zone."""
    column: Mapping[str, str] = field(default_factory=dict)
    """The file's column for each role."""
    unit: str | None = None
    asset: str | None = None
    wide: bool = False
    minutes: float | None = None
    stamp: Stamp | None = None
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    clock_change: ClockChange | None = None
    encoding: str | None = None
    sheet: str | None = None
    keep_estimated: bool = False
    where: Sequence[tuple[str, str]] = ()
    """Columns, each with a text that a row must have there; or any of several, if repeated."""
    sum: Sequence[str] = ()
    subtract: Sequence[str] = ()
    positive: Positive | None = None
    later_wins: bool = False
