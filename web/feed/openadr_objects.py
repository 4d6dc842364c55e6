"""The program and the events that an asset is shown, with the fields that a server adds to them.

They name no `targets`. The token already says whose they are, and version 3.0 spells that field
differently, so its clients can read them too.
"""

import hashlib
from datetime import date, datetime
from typing import Any, NamedTuple

import sqlalchemy as sa

from flexcast.infra.exchange.openadr import MAX_TARGET_LENGTH, events_by_day, price_descriptor
from flexcast.infra.exports.inputs import signals_of
from flexcast.infra.exports.scope import LATEST_DAY
from flexcast.infra.messages.timestamps import format_time, parse_time
from flexcast.infra.records import EARLIEST_TIME, Asset
from flexcast.infra.settings.toml import Settings
from flexcast.infra.store import signal_runs

PROGRAM_ID = "flexcast"


class PriceEvent(NamedTuple):
    fields: dict[str, Any]
    ends_at: int


def target_of(asset: Asset) -> str:
    return asset.asset_id[:MAX_TARGET_LENGTH]


def program(settings: Settings) -> dict[str, Any]:
    """It has always been there and never changes, so it carries the earliest time that we know."""
    return _metadata(PROGRAM_ID, "PROGRAM", EARLIEST_TIME, EARLIEST_TIME) | {
        "programName": PROGRAM_ID,
        "payloadDescriptors": [price_descriptor(settings.currency)],
    }


def events_of(
    connection: sa.Connection, settings: Settings, asset: Asset, now: datetime
) -> list[PriceEvent]:
    """From today on. An event keeps its id when its prices are revised."""
    calendar, events = settings.calendar, []
    today, last = calendar.periods_of(calendar.day_at(now)), calendar.periods_of(LATEST_DAY)
    known = signals_of(connection, calendar, [asset], range(today.start, last.stop))[asset.asset_id]
    owner = hashlib.sha256(asset.asset_id.encode()).hexdigest()[:16]
    for event in events_by_day(calendar, target_of(asset), *known, settings.currency, PROGRAM_ID):
        del event["targets"]
        start = parse_time(event["intervalPeriod"]["start"])
        times = _published(connection, calendar.day_of(start // calendar.period_seconds), now)
        fields = _metadata(f"{owner}-{start}", "EVENT", *times) | event
        events.append(PriceEvent(fields, start + len(event["intervals"]) * calendar.period_seconds))
    return events


def _published(connection: sa.Connection, day: date, now: datetime) -> tuple[int, int]:
    """First and last. Signals that a user sent have no such times, so they always count as new."""
    times = [run.made_at for run in signal_runs.of_day(connection, day)] or [int(now.timestamp())]
    return times[0], times[-1]


def _metadata(object_id: str, kind: str, created_at: int, modified_at: int) -> dict[str, Any]:
    return {
        "id": object_id,
        "objectType": kind,
        "createdDateTime": format_time(created_at),
        "modificationDateTime": format_time(modified_at),
    }
