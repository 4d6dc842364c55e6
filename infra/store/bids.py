"""Each day's orders for each market. A replaced bid stays, as an earlier version."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from enum import StrEnum

import sqlalchemy as sa

from flexcast.infra.store import bulk
from flexcast.infra.store.statements import insert_new, metadata
from flexcast.models.market_clock import DAY_AHEAD

table = sa.Table(
    "bids",
    metadata,
    sa.Column("day", sa.Date, primary_key=True),
    sa.Column("version", sa.Integer, primary_key=True, autoincrement=False),
    sa.Column("made_at", sa.BigInteger, nullable=False),
    sa.Column("state", sa.Text, nullable=False),
    sa.Column("detail", sa.Text, nullable=False),
    sa.Column("peak_mw", sa.Double, nullable=False),
    sa.Column("expected_cost", sa.Double),
    sa.Column("expected_saving", sa.Double),
    sa.Column("orders", sa.Text, nullable=False),
    sa.Column("inputs", sa.Text, nullable=False),
    sa.Column("plan", sa.LargeBinary, nullable=False),
    sa.Column("market", sa.Text, primary_key=True),
)
assets_table = sa.Table(
    "bid_assets",
    metadata,
    sa.Column("day", sa.Date, primary_key=True),
    sa.Column("version", sa.Integer, primary_key=True, autoincrement=False),
    sa.Column("asset_id", sa.Text, primary_key=True),
    sa.Column("role", sa.Text, nullable=False),
    sa.Column("max_kw", sa.Double, nullable=False),
    sa.Column("min_price_per_mwh", sa.Double, nullable=False),
    sa.Column("max_price_per_mwh", sa.Double, nullable=False),
    sa.Column("metered_until", sa.BigInteger),
)


class BidState(StrEnum):
    HELD = "held"
    """It waits for a person's approval."""
    MADE = "made"
    SUBMITTED = "submitted"
    FAILED = "failed"
    CLEARED = "cleared"
    WITHDRAWN = "withdrawn"


@dataclass(frozen=True)
class Bid:
    day: date
    version: int
    made_at: int
    state: str
    """One of `BidState`."""
    detail: str
    """What the submit hook answered, or how the bid was cleared."""
    peak_mw: float
    expected_cost: float | None
    expected_saving: float | None
    orders: str
    """A JSON object, as `flexcast export bids` writes it."""
    inputs: str
    """A JSON object: the release, the settings and the price history that the bid was made from."""
    plan: bytes
    """For `BidPlan.from_bytes`. Empty for intraday orders."""
    market: str = DAY_AHEAD

    @property
    def bid_id(self) -> str:
        """By which a hook knows a bid that it is handed twice."""
        market = "" if self.market == DAY_AHEAD else f"-{self.market}"
        return f"{self.day}{market}-v{self.version}"


@dataclass(frozen=True)
class BidAsset:
    """How one asset entered a bid. Its model is the one in that day's stored forecast."""

    asset_id: str
    role: str
    """steered, inflexible, unknown, paused or unmetered."""
    max_kw: float
    min_price_per_mwh: float
    max_price_per_mwh: float
    metered_until: int | None
    """The model's version: the first period that it had not seen."""


def add(connection: sa.Connection, bid: Bid, assets: Sequence[BidAsset]) -> bool:
    """Store a bid, unless another run has taken its version."""
    if not insert_new(connection, table, [vars(bid)]):
        return False
    rows = [{"day": bid.day, "version": bid.version, **vars(asset)} for asset in assets]
    bulk.insert_new(connection, assets_table, rows)
    return True


def set_state(connection: sa.Connection, bid: Bid, state: BidState, detail: str) -> None:
    update = table.update().where(_of(bid.day, bid.market), table.c.version == bid.version)
    connection.execute(update.values(state=state.value, detail=detail))


def of_day(connection: sa.Connection, day: date, market: str = DAY_AHEAD) -> Bid | None:
    """The newest version."""
    query = sa.select(table).where(_of(day, market)).order_by(table.c.version.desc()).limit(1)
    row = connection.execute(query).first()
    return Bid(*row) if row else None


def versions(connection: sa.Connection, day: date, market: str = DAY_AHEAD) -> list[Bid]:
    """Oldest first."""
    query = sa.select(table).where(_of(day, market)).order_by(table.c.version)
    return [Bid(*row) for row in connection.execute(query)]


def days(connection: sa.Connection, market: str = DAY_AHEAD) -> list[date]:
    query = sa.select(table.c.day).where(table.c.market == market)
    return list(connection.scalars(query.distinct().order_by(table.c.day)))


def latest(
    connection: sa.Connection, since: date = date.min, market: str = DAY_AHEAD
) -> Iterator[Bid]:
    """The newest version for each day, oldest day first."""
    for day in days(connection, market):
        if day >= since and (bid := of_day(connection, day, market)):
            yield bid


def assets_of(connection: sa.Connection, bid: Bid) -> list[BidAsset]:
    """Of a day-ahead bid. Intraday orders have none."""
    if bid.market != DAY_AHEAD:
        return []
    columns = assets_table.c
    query = sa.select(assets_table).where(columns.day == bid.day, columns.version == bid.version)
    return [BidAsset(*row[2:]) for row in connection.execute(query.order_by(columns.asset_id))]


def _of(day: date, market: str) -> sa.ColumnElement[bool]:
    return sa.and_(table.c.day == day, table.c.market == market)
