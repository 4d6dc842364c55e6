"""Which assets and delivery days an export is narrowed to."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

import sqlalchemy as sa

from flexcast.infra.records import Kind
from flexcast.infra.store import assets, series, states
from flexcast.models.calendar import MarketCalendar
from flexcast.models.errors import InvalidInputError, MissingDataError

EARLIEST_DAY = date(1999, 12, 31)
LATEST_DAY = date(2100, 1, 1)
"""In every time zone, these two days enclose all times that flexcast accepts."""


@dataclass(frozen=True)
class ExportScope:
    """By default, everything. Days are local, and both ends count."""

    asset_ids: frozenset[str] = frozenset()
    first_day: date = EARLIEST_DAY
    last_day: date = LATEST_DAY

    def __post_init__(self) -> None:
        for day in (self.first_day, self.last_day):
            if not EARLIEST_DAY <= day <= LATEST_DAY:
                raise InvalidInputError(f"{day} is outside the years 2000 to 2099")
        if self.first_day > self.last_day:
            raise InvalidInputError(f"--from {self.first_day} is after --to {self.last_day}")

    def check_assets(self, connection: sa.Connection) -> None:
        """Refuse a misspelt id, which would otherwise pass for an asset without results."""
        named = sorted(self.asset_ids)
        known = {*assets.load(connection, named), *states.load(connection, named)}
        for asset_id in named:
            if asset_id not in known and asset_id not in series.keys(connection, Kind.SIGNALS):
                raise MissingDataError(f"nothing is stored about an asset {asset_id!r}")

    def among(self, asset_ids: Iterable[str]) -> list[str]:
        """The chosen ones, in the order of their ids, which no database's collation changes."""
        return sorted(self.asset_ids.intersection(asset_ids) if self.asset_ids else asset_ids)

    def has_day(self, day: date) -> bool:
        return self.first_day <= day <= self.last_day

    def periods(self, calendar: MarketCalendar) -> range:
        first, last = calendar.periods_of(self.first_day), calendar.periods_of(self.last_day)
        return range(first.start, last.stop)

    def within(self, calendar: MarketCalendar, periods: range) -> range:
        """The part of a span that falls on the chosen days."""
        chosen = self.periods(calendar)
        start = max(periods.start, chosen.start)
        return range(start, max(start, min(periods.stop, chosen.stop)))
