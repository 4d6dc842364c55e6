"""The ledger of trades. See docs/position.md for how rows add up and replace one another."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np
import sqlalchemy as sa

from flexcast.infra.records import CELL_SECONDS, MAX_SPAN_MINUTES, Trades
from flexcast.infra.store.statements import metadata, select_in, upsert
from flexcast.models.arrays import Floats
from flexcast.models.calendar import MarketCalendar
from flexcast.models.market_clock import DAY_AHEAD

UNSTATED = ""
"""The market of a row that names none. It counts as day-ahead."""

table = sa.Table(
    "trades",
    metadata,
    sa.Column("start", sa.BigInteger, primary_key=True, autoincrement=False),
    sa.Column("kwh", sa.Double, nullable=False),
    sa.Column("block", sa.Text),
    sa.Column("price_per_mwh", sa.Double),
)
"""Rows without an id: the whole day-ahead purchase of each 15-minute cell."""
entries_table = sa.Table(
    "trade_entries",
    metadata,
    sa.Column("trade_id", sa.Text, primary_key=True),
    sa.Column("market", sa.Text, primary_key=True),
    sa.Column("start", sa.BigInteger, primary_key=True, autoincrement=False),
    sa.Column("until", sa.BigInteger, nullable=False),
    sa.Column("kwh", sa.Double, nullable=False),
    sa.Column("block", sa.Text),
    sa.Column("price_per_mwh", sa.Double),
    sa.Index("trade_entries_by_start", "start"),
)


class Entry(NamedTuple):
    """One row of a trade. A block's trade has one for each of its periods."""

    trade_id: str
    market: str
    start: int
    until: int
    kwh: float
    block: str | None
    price_per_mwh: float | None

    def shares_market(self, other: "Entry") -> bool:
        return self.market == other.market or UNSTATED in (self.market, other.market)

    def replaces(self, earlier: "Entry") -> bool:
        """Of two rows with one id. Markets number their trades apart, so their ids may clash."""
        return (
            self.shares_market(earlier)
            and self.start < earlier.until
            and earlier.start < self.until
        )


@dataclass(frozen=True)
class Traded:
    """The ledger, summed by period."""

    kwh: Floats
    """Day-ahead, as is `price_per_mwh`. NaN where the trades do not cover all of a period."""
    price_per_mwh: Floats
    blocks: frozenset[str]
    intraday_kwh: Mapping[str, Floats]
    """For each later market that has trades, if only of 0 kWh."""
    intraday_priced_kwh: Floats
    """The part of them that came with a price."""
    intraday_priced_cost: Floats
    overruled_kwh: float
    """How far day-ahead trades with an id are from the whole purchases that overrule them."""


def rows_of(trades: Trades) -> list[Entry]:
    prices = [None if np.isnan(price) else price for price in trades.price_per_mwh.tolist()]
    markets = [market or UNSTATED for market in trades.market]
    spans = (column.tolist() for column in (trades.start, trades.end, trades.kwh, trades.block))
    return [Entry(*row) for row in zip(trades.trade_id, markets, *spans, prices, strict=True)]


def save(connection: sa.Connection, trades: Trades) -> None:
    rows = rows_of(trades)
    _save_whole_purchases(connection, [row for row in rows if not row.trade_id])
    _save_entries(connection, [row for row in rows if row.trade_id])


def entries(connection: sa.Connection, begin: int, end: int) -> list[Entry]:
    """The rows with an id that deliver between two times, in seconds."""
    columns = entries_table.c
    near = columns.start.between(begin - MAX_SPAN_MINUTES * 60, end - 1)
    query = sa.select(entries_table).where(near, columns.until > begin)
    return sorted(Entry(*row) for row in connection.execute(query))


def by_id(connection: sa.Connection, ids: list[str]) -> defaultdict[str, list[Entry]]:
    found = defaultdict(list)
    for row in select_in(connection, sa.select(entries_table), entries_table.c.trade_id, ids):
        found[row.trade_id].append(Entry(*row))
    return found


def days(connection: sa.Connection, calendar: MarketCalendar, since: int = 0) -> set[date]:
    """The delivery days on which a row begins, at or after a time in seconds."""
    queries = (sa.select(t.c.start).where(t.c.start >= since) for t in (table, entries_table))
    starts = connection.scalars(sa.union(*queries))
    return {calendar.day_of(start // calendar.period_seconds) for start in starts}


def load(connection: sa.Connection, calendar: MarketCalendar, periods: range) -> Traded:
    begin, end = periods.start * calendar.period_seconds, periods.stop * calendar.period_seconds
    whole, by_market = _Cells(begin, end), defaultdict[str, _Cells](lambda: _Cells(begin, end))
    for row in connection.execute(sa.select(table).where(table.c.start.between(begin, end - 1))):
        whole.add(Entry("", DAY_AHEAD, row.start, row.start + CELL_SECONDS, *row[1:]))
    itemised, unstated, later = _Cells(begin, end), _Cells(begin, end), _Cells(begin, end)
    for entry in entries(connection, begin, end):
        if entry.market in (DAY_AHEAD, UNSTATED):
            (itemised if entry.market else unstated).add(entry)
        else:
            by_market[entry.market].add(entry)
            later.add(entry)

    def by_period(cells: Floats) -> Floats:
        return cells.reshape(len(periods), -1).sum(axis=1)

    kwh = np.where(whole.covered, whole.kwh, itemised.kwh) + unstated.kwh
    covered = whole.covered | itemised.covered | unstated.covered
    price = np.where(np.isnan(itemised.price), unstated.price, itemised.price)
    price = np.where(np.isnan(whole.price), price, whole.price)
    return Traded(
        kwh=by_period(np.where(covered, kwh, np.nan)),
        price_per_mwh=price.reshape(len(periods), -1).mean(axis=1),
        blocks=frozenset(whole.blocks | itemised.blocks | unstated.blocks),
        intraday_kwh={market: by_period(cells.kwh) for market, cells in by_market.items()},
        intraday_priced_kwh=by_period(later.priced_kwh),
        intraday_priced_cost=by_period(later.priced_cost),
        overruled_kwh=float(
            np.abs(whole.kwh - itemised.kwh)[whole.covered & itemised.covered].sum()
        ),
    )


class _Cells:
    """Running sums of rows, each spread evenly over its 15-minute cells."""

    def __init__(self, begin: int, end: int) -> None:
        self._begin, count = begin, (end - begin) // CELL_SECONDS
        self.covered, self.price = np.zeros(count, bool), np.full(count, np.nan)
        self.kwh, self.priced_kwh, self.priced_cost = np.zeros((3, count))
        self.blocks: set[str] = set()

    def add(self, entry: Entry) -> None:
        first, stop = ((time - self._begin) // CELL_SECONDS for time in (entry.start, entry.until))
        cells, each_kwh = slice(max(first, 0), stop), entry.kwh / (stop - first)
        self.covered[cells] = True
        self.kwh[cells] += each_kwh
        if entry.block and (entry.kwh or not entry.trade_id):
            self.blocks.add(entry.block)
        if entry.price_per_mwh is not None:
            self.price[cells] = entry.price_per_mwh
            self.priced_kwh[cells] += each_kwh
            self.priced_cost[cells] += each_kwh * entry.price_per_mwh / 1000


def _save_whole_purchases(connection: sa.Connection, rows: list[Entry]) -> None:
    cells = {}
    for row in rows:
        starts = range(row.start, row.until, CELL_SECONDS)
        each = {
            "kwh": row.kwh / len(starts),
            "block": row.block,
            "price_per_mwh": row.price_per_mwh,
        }
        cells.update({start: {"start": start, **each} for start in starts})
    upsert(connection, table, list(cells.values()))


def _save_entries(connection: sa.Connection, rows: list[Entry]) -> None:
    trade_id, ids = entries_table.c.trade_id, sorted({row.trade_id for row in rows})
    trades = by_id(connection, ids)
    for row in rows:
        earlier = trades[row.trade_id]
        stated = (old.market for old in earlier if old.market and row.replaces(old))
        entry = row._replace(market=row.market or next(stated, UNSTATED))
        trades[row.trade_id] = [*(old for old in earlier if not entry.replaces(old)), entry]
    if ids:
        delete = entries_table.delete().where(trade_id == sa.bindparam("id"))
        connection.execute(delete, [{"id": name} for name in ids])
        kept = [entry._asdict() for trade in trades.values() for entry in trade]
        connection.execute(entries_table.insert(), kept)
