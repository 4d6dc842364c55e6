"""The snapshot: all that is known of a project's health at one moment."""

from dataclasses import dataclass
from datetime import datetime

import sqlalchemy as sa

from flexcast.infra.loading.controllers import Controller, load_controllers
from flexcast.infra.messages.decoding import CAUSES
from flexcast.infra.monitoring.forecast_health import Forecasting, forecasting
from flexcast.infra.monitoring.meter_health import (
    MeterCondition,
    fleet_clock,
    meter_clocks,
    meter_conditions,
)
from flexcast.infra.monitoring.schedule_health import Schedule, schedule_health
from flexcast.infra.monitoring.topics import TopicFlow, topic_flows
from flexcast.infra.monitoring.trading import Trading, trading
from flexcast.infra.project import Project
from flexcast.infra.records import Asset
from flexcast.infra.settings.toml import Settings
from flexcast.infra.store import assets, dead_letters, notices, offsets, outbox
from flexcast.infra.store.notices import Notice
from flexcast.infra.topics.log import INPUT_TOPICS
from flexcast.models.calendar import ONE_DAY
from flexcast.models.errors import FlexcastError


@dataclass(frozen=True)
class DeadLetters:
    """Counts by cause."""

    total: dict[str, int]
    unresolved: dict[str, int]


@dataclass(frozen=True)
class Stored:
    """What the store says."""

    registered: dict[str, Asset]
    clocks: dict[str, int]
    """The period at which each asset's readings end."""
    metered_until: datetime | None
    """Where the fleet's readings end."""
    meters: dict[str, MeterCondition]
    dead_letters: DeadLetters
    outbox_waiting: int
    forecasting: Forecasting
    trading: Trading
    schedule: Schedule
    controllers: dict[str, Controller]
    """Of the assets that have a token for the feed."""
    notices: dict[str, Notice]

    @property
    def controllers_behind(self) -> list[str]:
        return sorted(name for name, one in self.controllers.items() if one.is_behind)

    def meters_that_are(self, condition: MeterCondition) -> list[str]:
        return [asset_id for asset_id, found in self.meters.items() if found is condition]


@dataclass(frozen=True)
class Health:
    now: datetime
    unreachable: dict[str, str]
    """Why, for each of "topics" and "store" that could not be read."""
    topics: tuple[TopicFlow, ...]
    """Empty unless both could be read, because the store holds the offsets."""
    stored: Stored | None


def check_health(project: Project, now: datetime) -> Health:
    """A broker or database that is down is part of the answer, and raises nothing."""
    unreachable: dict[str, str] = {}
    stored, consumed = None, None
    try:
        with project.store.read() as connection:
            consumed = offsets.load(connection)
            stored = _read_store(connection, project.settings, now)
    except FlexcastError as error:
        unreachable["store"] = str(error)
    topics: tuple[TopicFlow, ...] = ()
    try:
        ends = project.log.end_offsets(INPUT_TOPICS)
        if consumed is not None:
            topics = topic_flows(project.log, ends, consumed, now)
    except FlexcastError as error:
        unreachable["topics"] = str(error)
    return Health(now, unreachable, topics, stored)


def _read_store(connection: sa.Connection, settings: Settings, now: datetime) -> Stored:
    calendar, period = settings.calendar, settings.calendar.period_at(now)
    registered, clocks = assets.load(connection), meter_clocks(connection, calendar)
    business = trading(connection, settings, now)
    metered_until = min(fleet_clock(clocks), period) if clocks else period
    # Replayed history is all old. There, a meter is silent only if the others went on without it.
    present = period if business.live else metered_until
    silent_after_hours = settings.monitoring.silent_after_hours
    return Stored(
        registered,
        clocks,
        calendar.start_of(metered_until) if clocks else None,
        meter_conditions(connection, calendar, registered, clocks, present, silent_after_hours),
        _count_dead_letters(connection),
        sum(outbox.waiting(connection).values()),
        forecasting(connection, calendar, registered, metered_until),
        business,
        schedule_health(connection, settings, now),
        load_controllers(connection, calendar, calendar.day_at(now) + ONE_DAY, now),
        notices.load(connection),
    )


def _count_dead_letters(connection: sa.Connection) -> DeadLetters:
    keys = dead_letters.table.c.cause, dead_letters.table.c.resolved
    query = sa.select(*keys, sa.func.count()).group_by(*keys).order_by(*keys)
    counts = DeadLetters(dict.fromkeys(CAUSES, 0), {})
    for cause, resolved, count in connection.execute(query):
        counts.total[cause] = counts.total.get(cause, 0) + count
        if not resolved:
            counts.unresolved[cause] = count
    return counts
