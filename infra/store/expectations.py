"""What the fleet was last expected to use on each day, so that `status` need run no model."""

from datetime import date

import numpy as np
import sqlalchemy as sa

from flexcast.infra.store.statements import metadata, upsert
from flexcast.models.arrays import Floats

table = sa.Table(
    "expectations",
    metadata,
    sa.Column("day", sa.Date, primary_key=True),
    sa.Column("kwh", sa.LargeBinary, nullable=False),
)


def save(connection: sa.Connection, day: date, kwh: Floats) -> None:
    upsert(connection, table, [{"day": day, "kwh": kwh.tobytes()}])


def of_day(connection: sa.Connection, day: date) -> Floats | None:
    stored = connection.scalar(sa.select(table.c.kwh).where(table.c.day == day))
    return np.frombuffer(stored) if stored else None
