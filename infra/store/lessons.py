"""What the metering stage has stored, and an asset's model has yet to learn.

The intervals hold only the latest value of each period. A lesson keeps the order in which values
became known, so that the daily stage can come later and still see each 10:00 as it was.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import sqlalchemy as sa
from numpy.typing import NDArray

from flexcast.infra.store import bulk
from flexcast.infra.store.offsets import StaleWorkError
from flexcast.infra.store.statements import metadata, select_in
from flexcast.models.arrays import Floats, Ints

REVISION = np.dtype([("clock", "<i8"), ("period", "<i8"), ("kwh", "<f8"), ("earlier_kwh", "<f8")])
"""The asset's clock at the time, a closed period, its measured energy from then on, and what that
was before the lesson."""

table = sa.Table(
    "lessons",
    metadata,
    sa.Column("asset_id", sa.Text, primary_key=True),
    sa.Column("version", sa.BigInteger, primary_key=True, autoincrement=False),
    sa.Column("first", sa.BigInteger, nullable=False),
    sa.Column("closed_kwh", sa.LargeBinary),
    sa.Column("revisions", sa.LargeBinary),
    sa.Column("relearn_at", sa.LargeBinary),
)


class Lesson(NamedTuple):
    """What one commit of readings did to one asset."""

    asset_id: str
    version: int
    """Of the asset's state after that commit."""
    first: int
    closed_kwh: Floats
    """The measured energy of the periods from `first` on, as each stood when it closed."""
    revisions: NDArray[np.void]
    relearn_at: Ints
    """The issue periods by which so much of the past had changed that it is learned again."""


def save(connection: sa.Connection, lessons: Sequence[Lesson]) -> None:
    rows = [
        lesson._asdict()
        | {
            name: getattr(lesson, name).tobytes()
            for name in ("closed_kwh", "revisions", "relearn_at")
        }
        for lesson in lessons
    ]
    bulk.insert(connection, table, rows)


def load(connection: sa.Connection, asset_ids: Sequence[str]) -> defaultdict[str, list[Lesson]]:
    """Any asset's lessons, oldest first."""
    found = defaultdict(list)
    for row in select_in(
        connection, table.select().order_by(table.c.version), table.c.asset_id, asset_ids
    ):
        closed_kwh = np.frombuffer(row.closed_kwh or b"")
        revisions = np.frombuffer(row.revisions or b"", REVISION)
        relearn_at = np.frombuffer(row.relearn_at or b"", np.int64)
        found[row.asset_id].append(
            Lesson(row.asset_id, row.version, row.first, closed_kwh, revisions, relearn_at)
        )
    return found


def retire(connection: sa.Connection, lessons: Sequence[Lesson]) -> None:
    """Delete lessons that have been taken, or raise StaleWorkError if one is gone already."""
    rows = [{"asset_id": lesson.asset_id, "version": lesson.version} for lesson in lessons]
    if bulk.delete(connection, table, rows) != len(rows):
        raise StaleWorkError("another process has taken one of these lessons")


def any_waiting(connection: sa.Connection) -> bool:
    return connection.execute(sa.select(table.c.version).limit(1)).first() is not None
