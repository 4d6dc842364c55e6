"""Each day's position, and what its signals were planned on."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import sqlalchemy as sa

from flexcast.infra.store import trades
from flexcast.infra.store.statements import metadata, upsert
from flexcast.models.arrays import Floats
from flexcast.models.calendar import MarketCalendar
from flexcast.models.trading.position import Position

_FROM_TRADES, _ASSUMED = "trades", "cleared"

table = sa.Table(
    "purchases",
    metadata,
    sa.Column("day", sa.Date, primary_key=True),
    sa.Column("source", sa.Text, nullable=False),
    sa.Column("block", sa.Text),
    sa.Column("kwh", sa.LargeBinary, nullable=False),
    sa.Column("for_grid_kwh", sa.LargeBinary, nullable=False),
    sa.Column("followed_kwh", sa.LargeBinary),
    sa.Column("spot_per_mwh", sa.LargeBinary),
)


@dataclass(frozen=True)
class PlanBasis:
    """What a day's signals were planned on. When one of these changes, they are out of date."""

    followed_kwh: Floats
    """The position, but for the fills of flexcast's own intraday orders: those follow the fleet."""
    spot_per_mwh: Floats | None
    """None for a plan that an earlier release made."""


def save(
    connection: sa.Connection, day: date, position: Position, basis: PlanBasis, for_grid_kwh: Floats
) -> None:
    arrays = {"kwh": position.day_ahead_kwh, "for_grid_kwh": for_grid_kwh, **vars(basis)}
    source = _ASSUMED if position.assumed.any() else _FROM_TRADES
    row = {name: None if array is None else array.tobytes() for name, array in arrays.items()}
    upsert(connection, table, [{"day": day, "source": source, "block": position.block, **row}])


def for_grid_kwh(connection: sa.Connection, day: date) -> Floats:
    """By how much a day that has signals is meant to depart from its purchase, to help the grid."""
    query = sa.select(table.c.for_grid_kwh).where(table.c.day == day)
    return np.frombuffer(connection.execute(query).scalar_one())


def basis_of(connection: sa.Connection, day: date) -> PlanBasis | None:
    """None for a day whose signals have not been planned."""
    row = connection.execute(sa.select(table).where(table.c.day == day)).first()
    if row is None:
        return None
    spot = np.frombuffer(row.spot_per_mwh) if row.spot_per_mwh else None
    return PlanBasis(np.frombuffer(row.followed_kwh or row.kwh), spot)


def position_of(connection: sa.Connection, day: date, traded: trades.Traded) -> Position:
    """The trades, whenever they came, and where they are lacking what `signal` assumed."""
    block, nothing = ", ".join(sorted(traded.blocks)) or None, np.zeros(len(traded.kwh), bool)
    position = Position(traded.kwh, nothing, block, traded.intraday_kwh)
    query = sa.select(table).where(table.c.day == day, table.c.source == _ASSUMED)
    row = connection.execute(query).first()
    return position.assuming(np.frombuffer(row.kwh), row.block) if row else position


def of_day(connection: sa.Connection, calendar: MarketCalendar, day: date) -> Position | None:
    """None if nothing has been traded or assumed."""
    traded = trades.load(connection, calendar, calendar.periods_of(day))
    position = position_of(connection, day, traded)
    return None if position.is_empty else position
