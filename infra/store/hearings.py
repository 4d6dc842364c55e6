"""For each asset and day with a correction: the signal before it, and whether it was heard."""

from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np
import sqlalchemy as sa

from flexcast.infra.store import bulk
from flexcast.infra.store.statements import metadata
from flexcast.models.arrays import Bools, Floats
from flexcast.models.control.hearing import MEMORY_DAYS, Hearing
from flexcast.models.fleet.day import Fleet

table = sa.Table(
    "hearings",
    metadata,
    sa.Column("day", sa.Date, primary_key=True),
    sa.Column("asset_id", sa.Text, primary_key=True),
    sa.Column("first_per_mwh", sa.LargeBinary, nullable=False),
    *(sa.Column(name, sa.Double, nullable=False) for name in Hearing._fields),
)


def begin(connection: sa.Connection, fleet: Fleet, sent_per_mwh: Floats, revised: Bools) -> None:
    """Keep the signals (A, T) of the assets that are about to be revised for the first time."""
    begun = set(connection.scalars(sa.select(table.c.asset_id).where(table.c.day == fleet.day)))
    nothing = dict.fromkeys(Hearing._fields, 0.0)
    rows = [
        {"day": fleet.day, "asset_id": name, "first_per_mwh": sent.tobytes(), **nothing}
        for name, sent, is_revised in zip(fleet.asset_ids, sent_per_mwh, revised, strict=True)
        if is_revised and name not in begun
    ]
    bulk.upsert(connection, table, rows)


def first_signals(connection: sa.Connection, fleet: Fleet) -> Floats:
    """(A, T): NaN for an asset that had no correction."""
    query = sa.select(table.c.asset_id, table.c.first_per_mwh).where(table.c.day == fleet.day)
    stored, first = (
        {row[0]: row[1] for row in connection.execute(query)},
        np.full(fleet.active.shape, np.nan),
    )
    for row, name in enumerate(fleet.asset_ids):
        if name in stored:
            first[row] = np.frombuffer(stored[name])
    return first


def conclude(
    connection: sa.Connection, day: date, asset_ids: Sequence[str], heard: Hearing
) -> None:
    rows = [
        {"day": day, "asset_id": name, **dict(zip(Hearing._fields, figures, strict=True))}
        for name, figures in zip(asset_ids, np.transpose(heard).tolist(), strict=True)
        if any(figures)
    ]
    bulk.update(connection, table, rows)


def recent(connection: sa.Connection, fleet: Fleet) -> Hearing:
    """The evidence of the days before the fleet's."""
    sums = (sa.func.sum(table.c[name]) for name in Hearing._fields)
    lately = table.c.day.between(fleet.day - timedelta(MEMORY_DAYS), fleet.day - timedelta(1))
    query = sa.select(table.c.asset_id, *sums).where(lately).group_by(table.c.asset_id)
    stored, nothing = (
        {row[0]: row[1:] for row in connection.execute(query)},
        [0.0] * len(Hearing._fields),
    )
    figures = np.array([stored.get(name, nothing) for name in fleet.asset_ids])
    return Hearing(*figures.reshape(-1, len(nothing)).T)
