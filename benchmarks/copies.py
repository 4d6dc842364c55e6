"""A large fleet from a few assets with a history, by copying their rows inside PostgreSQL."""

from collections.abc import Iterable
from datetime import date

import sqlalchemy as sa

from flexcast.infra.project import Project
from flexcast.infra.records import Kind
from flexcast.infra.store import assets, forecasts, meters, refit_turns, series, states


def with_copies(asset_ids: Iterable[str], times: int) -> list[str]:
    """Each id, and then those of its copies."""
    return [f"{name}-{n}" if n else name for name in asset_ids for n in range(times)]


def multiply(project: Project, times: int, forecasts_since: date = date.max) -> None:
    """Rows are written day by day, so that an asset's lie as scattered as in a live fleet."""
    with project.store.write() as connection:
        for key, wanted in (
            (assets.table.c.asset_id, sa.true()),
            (states.table.c.asset_id, sa.true()),
            (states.learned_table.c.asset_id, sa.true()),
            (refit_turns.table.c.asset_id, sa.true()),
            (forecasts.table.c.asset_id, forecasts.table.c.day >= forecasts_since),
            (meters.table.c.asset_id, sa.true()),
            (series.table.c.key, series.table.c.kind == Kind.SIGNALS.value),
        ):
            table = key.table
            in_order = (
                table.select().where(wanted).order_by(table.c.get("day", key), key).subquery()
            )
            number = sa.func.generate_series(1, times - 1)
            renamed = sa.func.concat(in_order.c[key.name], sa.literal_column("'-'"), number)
            rows = sa.select(*(renamed if c is key else in_order.c[c.name] for c in table.c))
            connection.execute(table.insert().from_select(list(table.c), rows))
    with project.store.engine.connect() as connection:
        # As the server would have done by itself, long before.
        tidying = connection.execution_options(isolation_level="AUTOCOMMIT")
        tidying.execute(sa.text("VACUUM ANALYZE"))
