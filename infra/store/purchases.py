"""What each day's signals were planned to make the fleet use."""

from dataclasses import dataclass
from datetime import date
from enum import StrEnum

import numpy as np
import sqlalchemy as sa

from flexcast.infra.store import trades
from flexcast.infra.store.statements import metadata, upsert
from flexcast.models.arrays import Floats
from flexcast.models.calendar import MarketCalendar

table = sa.Table(
    "purchases",
    metadata,
    sa.Column("day", sa.Date, primary_key=True),
    sa.Column("source", sa.Text, nullable=False),
    sa.Column("block", sa.Text),
    sa.Column("kwh", sa.LargeBinary, nullable=False),
    sa.Column("for_grid_kwh", sa.LargeBinary, nullable=False),
)


class PurchaseSource(StrEnum):
    TRADES = "trades"
    CLEARED = "cleared"
    """By flexcast itself, against the published prices."""


@dataclass(frozen=True)
class Bought:
    day: date
    source: PurchaseSource
    block: str | None
    kwh: Floats
    """For each period of the day."""


def save(connection: sa.Connection, bought: Bought, for_grid_kwh: Floats) -> None:
    row = vars(bought) | {"source": bought.source.value, "kwh": bought.kwh.tobytes()}
    upsert(connection, table, [row | {"for_grid_kwh": for_grid_kwh.tobytes()}])


def for_grid_kwh(connection: sa.Connection, day: date) -> Floats:
    """By how much a day that has signals is meant to depart from its purchase, to help the grid."""
    query = sa.select(table.c.for_grid_kwh).where(table.c.day == day)
    return np.frombuffer(connection.execute(query).scalar_one())


def of_day(connection: sa.Connection, calendar: MarketCalendar, day: date) -> Bought | None:
    """The trades, if they cover the whole day, whenever they came; else what `signal` stored."""
    traded = trades.load(connection, calendar, calendar.periods_of(day))
    if not np.isnan(traded.kwh).any():
        return Bought(
            day, PurchaseSource.TRADES, ", ".join(sorted(traded.blocks)) or None, traded.kwh
        )
    row = connection.execute(sa.select(table).where(table.c.day == day)).first()
    return (
        Bought(day, PurchaseSource(row.source), row.block, np.frombuffer(row.kwh)) if row else None
    )
