"""Delete per-asset data once it is older than `[stream] retention_days`."""

import sqlalchemy as sa

from flexcast.infra.project import Project
from flexcast.infra.records import GRID_QUANTITIES, Kind
from flexcast.infra.store import (
    alerts,
    bids,
    dead_letters,
    envelopes,
    forecasts,
    hearings,
    meters,
    series,
    states,
    terms,
)
from flexcast.models.calendar import DAY_SECONDS


def prune(project: Project, now: int) -> None:
    """Age counts from the fleet's newest reading, so that a replay of old data is not deleted.

    Prices and weather are kept: they are small, and the bids learn from years of them. So are the
    accounts: orders, purchases, settlements and bills.
    """
    days, calendar = project.settings.stream.retention_days, project.calendar
    if days is None:
        return
    with project.store.write() as connection:
        letters = dead_letters.table
        connection.execute(letters.delete().where(letters.c.received < now - days * DAY_SECONDS))
        newest = connection.scalar(sa.select(sa.func.max(states.table.c.closed_until)))
        if newest is None:
            return
        oldest = min(now // calendar.period_seconds, newest) - days * calendar.periods_per_day
        day = oldest // calendar.periods_per_day
        per_asset_or_group = series.table.c.kind.in_([Kind.SIGNALS, *GRID_QUANTITIES])
        connection.execute(meters.table.delete().where(meters.table.c.day < day))
        connection.execute(
            series.table.delete().where(per_asset_or_group, series.table.c.day < day)
        )
        dated = forecasts.table, envelopes.table, bids.assets_table, terms.table, alerts.table
        for table in (*dated, hearings.table):
            connection.execute(table.delete().where(table.c.day < calendar.day_of(oldest)))
