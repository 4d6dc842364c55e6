"""The fleet's totals of each delivered day, from which its expected use is renewed."""

from collections.abc import Mapping
from datetime import date

import sqlalchemy as sa

from flexcast.infra.store.statements import metadata, upsert
from flexcast.models.fleet.tally import Tally

table = sa.Table(
    "tallies",
    metadata,
    sa.Column("day", sa.Date, primary_key=True),
    sa.Column("tally", sa.LargeBinary, nullable=False),
)


def save(connection: sa.Connection, tallies: Mapping[date, Tally]) -> None:
    rows = [{"day": day, "tally": tally.to_bytes()} for day, tally in sorted(tallies.items())]
    upsert(connection, table, rows)


def load(connection: sa.Connection, first: date, last: date) -> dict[date, Tally]:
    rows = connection.execute(sa.select(table).where(table.c.day.between(first, last)))
    return {day: Tally.from_bytes(data) for day, data in rows}
