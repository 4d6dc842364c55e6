"""Each asset's outlook for each delivery day. Once stored, one never changes."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import sqlalchemy as sa

from flexcast.infra.store.statements import insert_new, metadata, select_in

table = sa.Table(
    "forecasts",
    metadata,
    sa.Column("day", sa.Date, primary_key=True),
    sa.Column("asset_id", sa.Text, primary_key=True),
    sa.Column("metered_until", sa.BigInteger, nullable=False),
    sa.Column("used_weather", sa.Boolean, nullable=False),
    sa.Column("parameters", sa.Text, nullable=False),
    sa.Column("outlook", sa.LargeBinary, nullable=False),
    sa.Index("forecasts_by_asset", "asset_id", "day"),
)


@dataclass(frozen=True)
class IssuedForecast:
    """Issued as of 10:00 on the day before `day`."""

    day: date
    asset_id: str
    metered_until: int
    """The first period that its model had not seen."""
    used_weather: bool
    parameters: str
    """The model's name and parameters then, as a JSON object."""
    outlook: bytes
    """For `Outlook.from_bytes`."""


def save_new(
    connection: sa.Connection, forecasts: Sequence[IssuedForecast]
) -> set[tuple[date, str]]:
    """Store those not issued before, and return their days and assets."""
    return insert_new(connection, table, [vars(forecast) for forecast in forecasts])


def of_day(
    connection: sa.Connection, day: date, asset_ids: Sequence[str] | None = None
) -> dict[str, IssuedForecast]:
    query = sa.select(table).where(table.c.day == day)
    if asset_ids is None:
        return {row.asset_id: IssuedForecast(*row) for row in connection.execute(query)}
    rows = select_in(connection, query, table.c.asset_id, asset_ids)
    return {row.asset_id: IssuedForecast(*row) for row in rows}


def issued_for(connection: sa.Connection, day: date) -> set[str]:
    """The assets that have a forecast for this day."""
    return set(connection.scalars(sa.select(table.c.asset_id).where(table.c.day == day)))


def of_asset(
    connection: sa.Connection, asset_id: str, since: date = date.min
) -> list[IssuedForecast]:
    query = sa.select(table).where(table.c.asset_id == asset_id, table.c.day >= since)
    return [IssuedForecast(*row) for row in connection.execute(query.order_by(table.c.day))]
