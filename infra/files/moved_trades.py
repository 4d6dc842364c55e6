"""A trade that a file sends again for another time or market must not stay where it was.

The topic holds single rows, in which a trade that has moved looks like a block's next period. Only
a file shows a trade whole, so the rows that it leaves behind are cancelled as it is sent.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import sqlalchemy as sa

from flexcast.infra.files.table import listing
from flexcast.infra.records import CELL_SECONDS, Trades
from flexcast.infra.store import trades
from flexcast.infra.store.trades import Entry
from flexcast.models.calendar import MarketCalendar


@dataclass(frozen=True)
class Moves:
    left_behind: list[Entry]
    namesakes: list[Entry]
    """Rows with a sent id that stay, as another day's or market's trade, but may be the same."""

    @property
    def cancellations(self) -> Trades:
        rows = self.left_behind
        return Trades(
            start=np.array([row.start for row in rows]),
            end=np.array([row.until for row in rows]),
            kwh=np.zeros(len(rows)),
            block=np.full(len(rows), None, object),
            price_per_mwh=np.full(len(rows), np.nan),
            trade_id=np.array([row.trade_id for row in rows], object),
            market=np.array([row.market or None for row in rows], object),
        )

    def remarks(self) -> Iterator[str]:
        if moved := sorted({row.trade_id for row in self.left_behind}):
            yield f"Moved in time or market, and cancelled where they were: {listing(moved)}."
        if shared := sorted({row.trade_id for row in self.namesakes}):
            yield (
                f"Also the id of a trade on another day or in another market: {listing(shared)}."
                " Both count. If they are one trade, send the earlier rows again with 0 kWh."
            )


def find_moves(connection: sa.Connection, calendar: MarketCalendar, rows: Sequence[Entry]) -> Moves:
    """Ids may be used again on each day and in each market."""
    sent, moves = defaultdict(list), Moves([], [])
    for row in rows:
        if row.trade_id:
            sent[row.trade_id].append(row)
    for trade_id, stored in trades.by_id(connection, sorted(sent)).items():
        new, standing = sent[trade_id], [old for old in stored if old.kwh]
        days, volumes = {_day(calendar, row) for row in new}, {row.kwh for row in new}
        for market in sorted({old.market for old in standing}):
            earlier = [old for old in standing if old.market == market]
            that_day = [old for old in earlier if _day(calendar, old) in days]
            here = [row for row in new if row.shares_market(earlier[0])]
            if _cells([row for row in here if row.kwh]) - _cells(earlier):
                moves.left_behind.extend(_not_replaced(that_day, here))
                moves.namesakes.extend(
                    o for o in earlier if _day(calendar, o) not in days and o.kwh in volumes
                )
            elif not here and not any(row.replaces(old) for row in new for old in standing):
                is_twin = _volumes(that_day) == _volumes(new)
                (moves.left_behind if is_twin else moves.namesakes).extend(that_day)
    return moves


def _not_replaced(earlier: list[Entry], rows: list[Entry]) -> Iterator[Entry]:
    return (old for old in earlier if not any(row.replaces(old) for row in rows))


def _day(calendar: MarketCalendar, row: Entry) -> date:
    return calendar.day_of(row.start // calendar.period_seconds)


def _cells(rows: list[Entry]) -> set[int]:
    return {start for row in rows for start in range(row.start, row.until, CELL_SECONDS)}


def _volumes(rows: list[Entry]) -> set[tuple[int, int, float]]:
    return {(row.start, row.until, row.kwh) for row in rows if row.kwh}
