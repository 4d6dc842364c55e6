"""Each asset's outlook for each delivery day. Once stored, one never changes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

import sqlalchemy as sa

from flexcast.infra.store import bulk
from flexcast.infra.store.statements import metadata, select_in

table = sa.Table(
    "forecasts",
    metadata,
    sa.Column("day", sa.Date, primary_key=True),
    sa.Column("asset_id", sa.Text, primary_key=True),
    sa.Column("metered_until", sa.BigInteger, nullable=False),
    sa.Column("used_weather", sa.Boolean, nullable=False),
    sa.Column("parameters", sa.Text, nullable=False),
    sa.Column("outlook", sa.LargeBinary, nullable=False),
    sa.Column("workings", sa.LargeBinary),
    sa.Index("forecasts_by_asset", "asset_id", "day"),
)
_WITHOUT_WORKINGS = sa.select(*(column for column in table.c if column.name != "workings"))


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
    workings: bytes | None = None
    """For the forecast of the total. They are large, so only `workings` reads them back."""


def save_new(
    connection: sa.Connection, forecasts: Sequence[IssuedForecast]
) -> set[tuple[date, str]]:
    """Store those not issued before, and return their days and assets."""
    return bulk.insert_new(connection, table, [vars(forecast) for forecast in forecasts])


def of_day(
    connection: sa.Connection, day: date, asset_ids: Sequence[str] | None = None
) -> dict[str, IssuedForecast]:
    query = _WITHOUT_WORKINGS.where(table.c.day == day)
    if asset_ids is None:
        return {row.asset_id: IssuedForecast(*row) for row in connection.execute(query)}
    rows = select_in(connection, query, table.c.asset_id, asset_ids)
    return {row.asset_id: IssuedForecast(*row) for row in rows}


def outlooks_of_day(connection: sa.Connection, day: date) -> Iterator[tuple[str, bytes]]:
    """By asset, without holding them all."""
    query = sa.select(table.c.asset_id, table.c.outlook).where(table.c.day == day)
    yield from select_in(connection, query, table.c.asset_id, sorted(issued_for(connection, day)))


def workings(
    connection: sa.Connection, day: date, asset_ids: Sequence[str]
) -> dict[str, bytes | None]:
    """For those that have a forecast. None where the first release issued it."""
    query = sa.select(table.c.asset_id, table.c.workings).where(table.c.day == day)
    return {row[0]: row[1] for row in select_in(connection, query, table.c.asset_id, asset_ids)}


def first_day_with_workings(connection: sa.Connection) -> date | None:
    query = sa.select(table.c.day).where(table.c.workings.is_not(None)).order_by(table.c.day)
    first: date | None = connection.scalar(query.limit(1))
    return first


def days_between(connection: sa.Connection, first: date, last: date) -> list[date]:
    """Those with any forecast."""
    query = sa.select(table.c.day).where(table.c.day.between(first, last))
    return list(connection.scalars(query.distinct()))


def metered_until(connection: sa.Connection, day: date) -> dict[str, int]:
    query = sa.select(table.c.asset_id, table.c.metered_until).where(table.c.day == day)
    return dict(connection.execute(query).all())


def has_any(connection: sa.Connection, day: date) -> bool:
    return bool(connection.scalar(sa.select(sa.exists().where(table.c.day == day))))


def issued_for(connection: sa.Connection, day: date) -> set[str]:
    """The assets that have a forecast for this day."""
    return set(connection.scalars(sa.select(table.c.asset_id).where(table.c.day == day)))


def of_asset(
    connection: sa.Connection, asset_id: str, since: date = date.min
) -> list[IssuedForecast]:
    query = _WITHOUT_WORKINGS.where(table.c.asset_id == asset_id, table.c.day >= since)
    return [IssuedForecast(*row) for row in connection.execute(query.order_by(table.c.day))]
