"""Which meters report, and which are silent or not to be believed."""

from collections.abc import Mapping
from enum import StrEnum
from typing import Any

import numpy as np
import sqlalchemy as sa

from flexcast.infra.records import Asset
from flexcast.infra.store import meters, states
from flexcast.models.calendar import MarketCalendar
from flexcast.models.history import HISTORY_DAYS
from flexcast.models.metering.ledger import NEVER, meter_state
from flexcast.models.metering.quality import Intervals, Quality


class MeterCondition(StrEnum):
    REPORTING = "reporting"
    SILENT = "silent"
    STUCK = "stuck"
    OVER_MAX_KW = "over_max_kw"
    HELD = "held"
    """Some of its recent readings are held for review."""
    NO_READINGS = "no_readings"
    UNREGISTERED = "unregistered"
    INACTIVE = "inactive"
    """Before its `active_from` or after its `active_until`, when nothing is expected of it."""


def meter_clocks(connection: sa.Connection, calendar: MarketCalendar) -> dict[str, int]:
    """For each asset that has sent a reading, the period at which its readings end."""
    columns = states.table.c
    query = sa.select(columns.asset_id, columns.closed_until, columns.meter)
    clocks = {}
    for asset_id, closed_until, meter in connection.execute(query):
        if closed_until is not None:
            clocks[asset_id] = closed_until
        elif (lone_reading := int(meter_state(meter)["leap_end"][0])) != NEVER:
            clocks[asset_id] = lone_reading // calendar.period_seconds
    return clocks


def fleet_clock(clocks: Mapping[str, int]) -> int:
    """Where the fleet's readings end: the newest, but for the tenth whose clocks may run ahead."""
    return int(np.quantile(list(clocks.values()), 0.9, method="higher"))


def meter_conditions(
    connection: sa.Connection,
    calendar: MarketCalendar,
    registered: Mapping[str, Asset],
    clocks: Mapping[str, int],
    present: int,
    silent_after_hours: float,
) -> dict[str, MeterCondition]:
    """Each asset's condition as of period `present`, in the order of their ids."""
    conditions = dict.fromkeys(clocks.keys() - registered.keys(), MeterCondition.UNREGISTERED)
    last_days = {}
    for asset_id, asset in registered.items():
        if not _is_active(asset, present * calendar.period_seconds):
            conditions[asset_id] = MeterCondition.INACTIVE
        elif (clock := clocks.get(asset_id)) is None:
            conditions[asset_id] = MeterCondition.NO_READINGS
        elif (present - clock) * calendar.period_hours > silent_after_hours:
            conditions[asset_id] = MeterCondition.SILENT
        else:
            last_days[asset_id] = range(clock - calendar.periods_per_day, clock)
    loaded = meters.load_each(connection, calendar, last_days)
    conditions.update(_judge_last_days(calendar, registered, loaded))
    for asset_id in _with_held_readings(connection, calendar):
        if conditions.get(asset_id) == MeterCondition.REPORTING:
            conditions[asset_id] = MeterCondition.HELD
    return dict(sorted(conditions.items()))


def stack(
    calendar: MarketCalendar, registered: Mapping[str, Asset], loaded: Mapping[str, Intervals]
) -> Intervals:
    """One or more assets' equally long intervals, graded, as arrays with a row for each asset."""
    max_kw: Any = np.array([[registered[asset_id].max_kw] for asset_id in loaded])
    kwh, quality = (np.array(column) for column in zip(*loaded.values(), strict=True))
    return Intervals(kwh, quality).graded(max_kw, calendar.period_hours)


def _with_held_readings(connection: sa.Connection, calendar: MarketCalendar) -> list[str]:
    """Among those that a forecast still reads. Corrected readings are held no longer."""
    columns, recent = states.table.c, {}
    for asset_id, clock, meter in connection.execute(
        sa.select(columns.asset_id, columns.closed_until, columns.meter)
    ):
        if (until := int(meter_state(meter)["held_until"][0])) != NEVER:
            recent[asset_id] = range(clock - HISTORY_DAYS * calendar.periods_per_day, until)
    loaded = meters.load_each(connection, calendar, {a: span for a, span in recent.items() if span})
    return [name for name, one in loaded.items() if (one.quality == Quality.HELD.value).any()]


def _is_active(asset: Asset, seconds: int) -> bool:
    return (asset.active_from or 0) <= seconds < (asset.active_until or seconds + 1)


def _judge_last_days(
    calendar: MarketCalendar, registered: Mapping[str, Asset], loaded: Mapping[str, Intervals]
) -> dict[str, MeterCondition]:
    if not loaded:
        return {}
    quality = stack(calendar, registered, loaded).quality
    conditions = dict.fromkeys(loaded, MeterCondition.REPORTING)
    asset_ids = list(loaded)
    for row in np.flatnonzero(quality[:, -1] == Quality.STUCK.value):
        conditions[asset_ids[row]] = MeterCondition.STUCK
    for row in np.flatnonzero((quality == Quality.OVER_MAX_KW.value).any(axis=1)):
        conditions[asset_ids[row]] = MeterCondition.OVER_MAX_KW
    return conditions
