"""What the auction gave, as the user sent it, in 15-minute cells."""

from dataclasses import dataclass

import numpy as np
import sqlalchemy as sa

from flexcast.infra.records import Trades
from flexcast.infra.store.series import CELL_SECONDS
from flexcast.infra.store.statements import metadata, upsert
from flexcast.models.arrays import Floats
from flexcast.models.calendar import MarketCalendar

table = sa.Table(
    "trades",
    metadata,
    sa.Column("start", sa.BigInteger, primary_key=True, autoincrement=False),
    sa.Column("kwh", sa.Double, nullable=False),
    sa.Column("block", sa.Text),
    sa.Column("price_per_mwh", sa.Double),
)


@dataclass(frozen=True)
class Traded:
    """By period, with NaN where the trades do not cover all of it or give no price."""

    kwh: Floats
    price_per_mwh: Floats
    blocks: frozenset[str]


def save(connection: sa.Connection, trades: Trades) -> None:
    rows = {}
    columns = (trades.start, trades.end, trades.kwh, trades.block, trades.price_per_mwh)
    for start, end, kwh, block, price in zip(*(column.tolist() for column in columns), strict=True):
        cells = range(start, end, CELL_SECONDS)
        known = {"block": block, "price_per_mwh": None if np.isnan(price) else price}
        rows.update({cell: {"start": cell, "kwh": kwh / len(cells), **known} for cell in cells})
    upsert(connection, table, list(rows.values()))


def load(connection: sa.Connection, calendar: MarketCalendar, periods: range) -> Traded:
    begin, end = periods.start * calendar.period_seconds, periods.stop * calendar.period_seconds
    rows = connection.execute(sa.select(table).where(table.c.start.between(begin, end - 1))).all()
    cells = np.full(((end - begin) // CELL_SECONDS, 2), np.nan)
    for row in rows:
        cells[(row.start - begin) // CELL_SECONDS] = row.kwh, row.price_per_mwh
    kwh, price = cells.T.reshape(2, len(periods), -1)
    blocks = frozenset(row.block for row in rows if row.block)
    return Traded(kwh.sum(axis=1), price.mean(axis=1), blocks)
