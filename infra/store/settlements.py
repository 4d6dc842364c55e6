"""Each day's settlement and bills. Settling again adds a version, and keeps the earlier ones."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import sqlalchemy as sa

from flexcast.infra.store.statements import insert_new, metadata

table = sa.Table(
    "settlements",
    metadata,
    sa.Column("day", sa.Date, primary_key=True),
    sa.Column("version", sa.Integer, primary_key=True, autoincrement=False),
    sa.Column("made_at", sa.BigInteger, nullable=False),
    sa.Column("bought_kwh", sa.Double),
    sa.Column("used_kwh", sa.Double, nullable=False),
    sa.Column("cost", sa.Double, nullable=False),
    sa.Column("imbalance_cost", sa.Double),
    sa.Column("imbalance_share", sa.Double),
    sa.Column("saving", sa.Double),
    sa.Column("unmetered_share", sa.Double, nullable=False),
    sa.Column("revenue", sa.Double),
    sa.Column("margin", sa.Double),
    sa.Column("assumed_kwh", sa.Double),
)
bills_table = sa.Table(
    "bills",
    metadata,
    sa.Column("day", sa.Date, primary_key=True),
    sa.Column("version", sa.Integer, primary_key=True, autoincrement=False),
    sa.Column("asset_id", sa.Text, primary_key=True),
    sa.Column("kwh", sa.Double, nullable=False),
    sa.Column("amount", sa.Double, nullable=False),
    sa.Column("flat_amount", sa.Double, nullable=False),
    sa.Column("unmetered_periods", sa.Integer, nullable=False),
    sa.Column("spot_amount", sa.Double),
    sa.Column("contract", sa.Text, nullable=False, server_default="pool"),
    sa.Column("provisional", sa.Boolean, nullable=False, server_default=sa.false()),
)


@dataclass(frozen=True)
class Settlement:
    """The fleet's totals. Money is in the project's currency, and shares are fractions."""

    day: date
    version: int
    made_at: int
    bought_kwh: float | None
    """None if nothing is known to have been bought, as is `imbalance_share`."""
    used_kwh: float
    cost: float
    """The trades, and the difference from them at imbalance prices, or at spot without those."""
    imbalance_cost: float | None
    """What buying exactly the use would have saved. None while an imbalance has no price."""
    imbalance_share: float | None
    """Σ |used − bought| / Σ |used|."""
    saving: float | None
    """Against the forecast baseline, at spot prices. None without forecasts."""
    unmetered_share: float
    """Of the assets' periods. They count as the models expected, and are not billed."""
    revenue: float | None = None
    """The sum of the bills. None on a day that an earlier release settled, as are the next two."""
    margin: float | None = None
    """Revenue less cost. None while either rests on something missing, assumed or in doubt."""
    assumed_kwh: float | None = None
    """The part of `bought_kwh` that no trade shows."""


@dataclass(frozen=True)
class Bill:
    asset_id: str
    kwh: float
    amount: float
    flat_amount: float
    unmetered_periods: int
    spot_amount: float | None = None
    """None on a day that an earlier release settled."""
    contract: str = "pool"
    provisional: bool = False
    """Some of its readings are missing or held for review, or its prices are in doubt."""


def add(connection: sa.Connection, settlement: Settlement, bills: Sequence[Bill]) -> bool:
    """Store a settlement, unless another run has taken its version."""
    if not insert_new(connection, table, [vars(settlement)]):
        return False
    key = {"day": settlement.day, "version": settlement.version}
    insert_new(connection, bills_table, [key | vars(bill) for bill in bills])
    return True


def versions(connection: sa.Connection, day: date) -> list[Settlement]:
    query = sa.select(table).where(table.c.day == day).order_by(table.c.version)
    return [Settlement(*row) for row in connection.execute(query)]


def latest(connection: sa.Connection, since: date = date.min) -> list[Settlement]:
    """The newest version for each day, oldest day first."""
    query = sa.select(table).where(table.c.day >= since).order_by(table.c.day, table.c.version)
    return list({row.day: Settlement(*row) for row in connection.execute(query)}.values())


def bills_of(connection: sa.Connection, settlement: Settlement) -> list[Bill]:
    columns = bills_table.c
    query = sa.select(bills_table).where(
        columns.day == settlement.day, columns.version == settlement.version
    )
    bills = (Bill(*row[2:]) for row in connection.execute(query))
    return sorted(bills, key=lambda bill: bill.asset_id)
