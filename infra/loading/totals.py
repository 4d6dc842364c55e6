"""The forecasts of the fleet's total, and the assets' outlooks as they add up to them.

A total is stored when its day is first bid. Until then it is worked out from the assets' forecasts
whenever it is asked for, with the same result unless more of those have arrived.
"""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from functools import cached_property

import sqlalchemy as sa

from flexcast.infra.loading.fleet_day import activity
from flexcast.infra.records import Asset
from flexcast.infra.store import assets, forecasts, totals
from flexcast.infra.store.totals import StoredTotal
from flexcast.models.calendar import MarketCalendar
from flexcast.models.learning.outlook import Outlook
from flexcast.models.totals.memory import TotalMemory
from flexcast.models.totals.sums import Members
from flexcast.models.totals.total_forecast import Total
from flexcast.models.totals.workings import workings_of
from flexcast.models.trading.total import forecast_total, reconcile

ASSETS_AT_ONCE = 2000
"""Bounds the workings in memory, to some tens of MB."""


def load_outlooks(
    connection: sa.Connection,
    calendar: MarketCalendar,
    day: date,
    unissued: Mapping[str, Outlook] | None = None,
) -> dict[str, Outlook]:
    """The day's issued outlooks and any others, each with the mean that is bought."""
    total = load_totals(connection, calendar, day, day).get(day)
    return {name: reconcile(outlook, total) for name, outlook in (unissued or {}).items()} | {
        name: reconcile(Outlook.from_bytes(outlook), total)
        for name, outlook in forecasts.outlooks_of_day(connection, day)
    }


def load_totals(
    connection: sa.Connection, calendar: MarketCalendar, first: date, last: date
) -> dict[date, Total]:
    """For each day from `first` to `last` on which an active asset has a forecast."""
    rows = walk_totals(connection, calendar, first, last)
    return {row.day: Total.from_bytes(row.total) for row in rows if row.day >= first}


def walk_totals(
    connection: sa.Connection, calendar: MarketCalendar, first: date, last: date
) -> Iterator[StoredTotal]:
    """Those of these days, after any earlier ones that they rest on."""
    since = totals.latest_until(connection, first)
    since = since or min(forecasts.first_day_with_workings(connection) or first, first)
    stored, source = totals.between(connection, since, last), _Source(connection, calendar)
    memory = TotalMemory.begin()
    for day in sorted({*stored, *forecasts.days_between(connection, since, last)}):
        if day in stored:
            memory = TotalMemory.from_bytes(stored[day].memory)
            yield stored[day]
            continue
        memory, total = forecast_total(memory, calendar, day, source.members(day), source.workings)
        if total:
            yield StoredTotal(day, total.to_bytes(), memory.to_bytes())


class _Source:
    def __init__(self, connection: sa.Connection, calendar: MarketCalendar) -> None:
        self._connection, self._calendar = connection, calendar

    @cached_property
    def _registered(self) -> dict[str, Asset]:
        return assets.load(self._connection)

    def members(self, day: date) -> Iterator[Members]:
        ids, periods = list(self._registered), self._calendar.periods_of(day)
        for begin in range(0, len(ids), ASSETS_AT_ONCE):
            some = ids[begin : begin + ASSETS_AT_ONCE]
            found = forecasts.workings(self._connection, day, some)
            if older := [name for name, record in found.items() if record is None]:
                for name, row in forecasts.of_day(self._connection, day, older).items():
                    found[name] = workings_of(self._calendar, Outlook.from_bytes(row.outlook))
            records = {name: record for name in some if (record := found.get(name))}
            if records:
                members = [self._registered[name] for name in records]
                active = activity(members, self._calendar, periods)
                yield Members(list(records), list(records.values()), active)

    def workings(self, day: date, asset_ids: Sequence[str]) -> Mapping[str, bytes]:
        found = forecasts.workings(self._connection, day, asset_ids)
        return {name: record for name, record in found.items() if record}
