"""Each asset's energy per period, with what is needed to window its later readings."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import sqlalchemy as sa

from flexcast.infra.store import bulk
from flexcast.infra.store.day_rows import days_over, fill_tables, load_joined, select_days, within
from flexcast.infra.store.statements import metadata
from flexcast.models.arrays import Floats
from flexcast.models.calendar import DAY_SECONDS, MarketCalendar
from flexcast.models.metering.ledger import PIECE_FIELDS, POINT_FIELDS, Ledger
from flexcast.models.metering.quality import Intervals, Quality

table = sa.Table(
    "meter_days",
    metadata,
    sa.Column("asset_id", sa.Text, primary_key=True),
    sa.Column("day", sa.Integer, primary_key=True, autoincrement=False),
    sa.Column("kwh", sa.LargeBinary, nullable=False),
    sa.Column("quality", sa.LargeBinary, nullable=False),
    sa.Column("state_of_charge", sa.LargeBinary),
    sa.Column("pieces", sa.LargeBinary),
    sa.Column("register_points", sa.LargeBinary),
)


def load_each(
    connection: sa.Connection, calendar: MarketCalendar, wanted: Mapping[str, range]
) -> dict[str, Intervals]:
    """Each asset's intervals over its own periods. Grade them before use."""
    per_day = calendar.periods_per_day
    days = {asset_id: days_over(periods, per_day) for asset_id, periods in wanted.items()}
    blanks = {"kwh": np.full(per_day, np.nan).tobytes(), "quality": bytes(per_day)}
    loaded = {}
    for asset_id, (kwh, quality) in load_joined(connection, table.c.asset_id, days, blanks).items():
        part = within(wanted[asset_id], per_day)
        loaded[asset_id] = Intervals(np.frombuffer(kwh)[part], np.frombuffer(quality, "u1")[part])
    return loaded


def load_table(
    connection: sa.Connection, calendar: MarketCalendar, asset_ids: Sequence[str], periods: range
) -> Intervals:
    """(assets, periods). Grade them before use."""
    per_day = calendar.periods_per_day
    days, part = days_over(periods, per_day), within(periods, per_day)
    shape = len(asset_ids), len(days), per_day
    tables = {"kwh": np.full(shape, np.nan), "quality": np.zeros(shape, "u1")}
    fill_tables(connection, table.c.asset_id, asset_ids, days, tables)
    kwh, quality = (each.reshape(-1, len(days) * per_day)[:, part] for each in tables.values())
    return Intervals(kwh.copy(), quality.copy())


def load_reported_state(
    connection: sa.Connection, calendar: MarketCalendar, asset_ids: Sequence[str], periods: range
) -> dict[str, Floats]:
    """The state of charge that each controller last reported in each period, or NaN."""
    per_day = calendar.periods_per_day
    span = days_over(periods, per_day)
    query = sa.select(table.c.asset_id).where(table.c.state_of_charge.is_not(None)).distinct()
    reporting = select_days(connection, query, table.c.asset_id, dict.fromkeys(asset_ids, span))
    days = {asset_id: span for (asset_id,) in reporting}
    blanks = {"state_of_charge": np.full(per_day, np.nan).tobytes()}
    return dict.fromkeys(asset_ids, np.full(len(periods), np.nan)) | {
        asset_id: np.frombuffer(states)[within(periods, per_day)]
        for asset_id, (states,) in load_joined(connection, table.c.asset_id, days, blanks).items()
    }


def extents(connection: sa.Connection, calendar: MarketCalendar) -> dict[str, range]:
    """For every asset with readings, registered or not, the periods of its first to last day."""
    query = sa.select(table.c.asset_id, sa.func.min(table.c.day), sa.func.max(table.c.day))
    per_day = calendar.periods_per_day
    return {
        asset_id: range(first * per_day, (last + 1) * per_day)
        for asset_id, first, last in sorted(connection.execute(query.group_by(table.c.asset_id)))
    }


def load_ledgers(
    connection: sa.Connection, calendar: MarketCalendar, days: Mapping[str, range]
) -> dict[str, Ledger]:
    per_day = calendar.periods_per_day
    unknown = np.full(per_day, np.nan).tobytes()
    blanks = {"kwh": unknown, "quality": bytes(per_day), "state_of_charge": unknown}
    blanks |= {"pieces": b"", "register_points": b""}
    return {
        asset_id: Ledger(
            first=days[asset_id].start * per_day,
            kwh=np.frombuffer(kwh),
            quality=np.frombuffer(quality, "u1"),
            state_of_charge=np.frombuffer(states),
            pieces=np.frombuffer(pieces).reshape(-1, PIECE_FIELDS),
            register_points=np.frombuffer(points).reshape(-1, POINT_FIELDS),
        )
        for asset_id, (kwh, quality, states, pieces, points) in load_joined(
            connection, table.c.asset_id, days, blanks
        ).items()
    }


def rows_of(
    calendar: MarketCalendar, asset_id: str, ledger: Ledger, days: Sequence[int]
) -> list[dict[str, Any]]:
    """Some days of a ledger, ready for `save`."""
    per_day = calendar.periods_per_day
    unknown = np.full(per_day, np.nan).tobytes()
    rows = []
    for day in days:
        part = slice(day * per_day - ledger.first, (day + 1) * per_day - ledger.first)
        states = ledger.state_of_charge[part].tobytes()
        rows.append(
            {
                "asset_id": asset_id,
                "day": day,
                "kwh": ledger.kwh[part].tobytes(),
                "quality": ledger.quality[part].tobytes(),
                "state_of_charge": None if states == unknown else states,
                "pieces": _of_day(ledger.pieces, day),
                "register_points": _of_day(ledger.register_points, day),
            }
        )
    return rows


def save(connection: sa.Connection, rows: Sequence[Mapping[str, Any]]) -> None:
    bulk.upsert(connection, table, rows)


def release_held(connection: sa.Connection, asset_id: str) -> Floats:
    """Count an asset's held periods as measured, and return their energy."""
    query = sa.select(table.c.day, table.c.kwh, table.c.quality).where(table.c.asset_id == asset_id)
    released = [np.empty(0)]
    for day, kwh, stored in connection.execute(query).all():
        quality = np.frombuffer(stored, "u1").copy()
        if (held := quality == Quality.HELD.value).any():
            quality[held] = Quality.MEASURED.value
            update = table.update().where(table.c.asset_id == asset_id, table.c.day == day)
            connection.execute(update.values(quality=quality.tobytes()))
            released.append(np.frombuffer(kwh)[held])
    return np.concatenate(released)


def _of_day(timed: Floats, day: int) -> bytes | None:
    if not len(timed):
        return None
    return timed[timed[:, 0] // DAY_SECONDS == day].tobytes() or None
