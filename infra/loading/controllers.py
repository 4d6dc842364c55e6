"""Which controllers have fetched their prices from the feed, and so can be counted on to answer.

Nothing is known of an asset without a token, which reads the signals topic. It is counted on.
"""

from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta

import sqlalchemy as sa

from flexcast.infra.records import LATEST_TIME
from flexcast.infra.store import assets, signal_runs, tokens
from flexcast.models.calendar import MarketCalendar
from flexcast.models.fleet.day import Fleet

TIME_TO_FETCH = timedelta(minutes=75)
"""From when a day's prices are out. evcc fetches once an hour; the rest is a choice, which still
falls before the first intraday auction."""


@dataclass(frozen=True, slots=True)
class Controller:
    """All that has been fetched with one asset's tokens."""

    fetched_at: int | None
    prices_until: int
    is_behind: bool
    """It lacks prices that it has had time to fetch."""


def load_controllers(
    connection: sa.Connection, calendar: MarketCalendar, day: date, now: datetime
) -> dict[str, Controller]:
    """Those of the assets that have a token, judged on the prices up to the end of `day`."""
    due_until, token, asset = _due_until(connection, calendar, day, now), tokens.table, assets.table
    query = (
        sa.select(
            asset.c.asset_id,
            sa.func.min(token.c.created_at),
            sa.func.max(token.c.fetched_at),
            sa.func.max(token.c.prices_until),
            sa.func.max(asset.c.active_from),
            sa.func.max(asset.c.active_until),
        )
        .join(token, token.c.asset_id == asset.c.asset_id)
        .group_by(asset.c.asset_id)
    )
    controllers = {}
    for asset_id, created_at, fetched_at, until, joins, leaves in connection.execute(query):
        has_until = max(until, created_at, joins or 0)
        is_behind = has_until < min(due_until, leaves or LATEST_TIME)
        controllers[asset_id] = Controller(fetched_at, until, is_behind)
    return controllers


def counted_on(connection: sa.Connection, fleet: Fleet, now: datetime) -> Fleet:
    """The fleet, in which an asset whose controller is behind answers no price.

    It is so expected to use what it would under its usual price, and is not steered.
    """
    controllers = load_controllers(connection, fleet.calendar, fleet.day, now)
    behind = {asset_id for asset_id, controller in controllers.items() if controller.is_behind}
    if not behind:
        return fleet
    outlooks = (
        replace(outlook, flexible=False) if outlook and asset_id in behind else outlook
        for asset_id, outlook in zip(fleet.asset_ids, fleet.outlooks, strict=True)
    )
    return replace(fleet, outlooks=tuple(outlooks))


def _due_until(
    connection: sa.Connection, calendar: MarketCalendar, day: date, now: datetime
) -> int:
    """The end of the latest day, up to this one, whose prices have been out for long enough."""
    runs, out_by = signal_runs.table.c, int((now - TIME_TO_FETCH).timestamp())
    query = sa.select(sa.func.max(runs.day)).where(runs.day <= day, runs.made_at <= out_by)
    latest = connection.scalar(query)
    return calendar.periods_of(latest).stop * calendar.period_seconds if latest else 0
