"""Delete all that is stored about one asset."""

import json

import sqlalchemy as sa

from flexcast.flows.steps.readiness import unread_messages
from flexcast.flows.steps.step_report import Report
from flexcast.infra.project import Project
from flexcast.infra.records import Kind, Output
from flexcast.infra.store import (
    assets,
    bids,
    dead_letters,
    envelopes,
    forecasts,
    hearings,
    lessons,
    meters,
    notices,
    outbox,
    pauses,
    refit_turns,
    series,
    settlements,
    signal_runs,
    states,
    terms,
    tokens,
)
from flexcast.models.errors import InvalidInputError

ASSET_TABLES = (
    assets.table,
    states.table,
    states.learned_table,
    states.refits_table,
    refit_turns.table,
    meters.table,
    forecasts.table,
    envelopes.table,
    bids.assets_table,
    settlements.bills_table,
    pauses.table,
    terms.table,
    tokens.table,
    hearings.table,
    lessons.table,
)


def erase_asset(project: Project, asset_id: str) -> Report:
    """Delete an asset, registered or not. The fleet's totals stay as they were settled."""
    unread = unread_messages(project, Kind.ASSETS, Kind.READINGS, Kind.SIGNALS).total()
    with project.store.write() as connection:
        signal_runs.lock(connection)
        rows = sum(connection.execute(delete).rowcount for delete in _deletes(asset_id))
        rows += _erase_dead_letters(connection, asset_id)
        if rows:
            notices.blot_out(connection, asset_id)
    if not rows:
        raise InvalidInputError(f"nothing is stored about an asset {asset_id!r}")
    topics = project.settings.topics
    days = topics.retention_days + bool(topics.kafka)  # Kafka deletes a day at a time.
    warnings = [f"Its messages stay in the topics for up to {days} days, and in any backups."]
    if unread:
        warnings.append(
            f"{unread:,} messages are still unread, and may be about it:"
            " run `stream --until-idle`, then erase it again."
        )
    return Report(f"Erased asset {asset_id!r}: {rows:,} rows.", tuple(warnings))


def _deletes(asset_id: str) -> list[sa.Delete]:
    cells, waiting = series.table, outbox.table
    return [
        *(table.delete().where(table.c.asset_id == asset_id) for table in ASSET_TABLES),
        cells.delete().where(cells.c.kind == Kind.SIGNALS.value, cells.c.key == asset_id),
        waiting.delete().where(waiting.c.key == asset_id, waiting.c.topic != Output.BIDS.value),
    ]


def _erase_dead_letters(connection: sa.Connection, asset_id: str) -> int:
    """Those with its key, and those that name it: a broken message may have no key."""
    table = dead_letters.table
    spellings = {json.dumps(asset_id, ensure_ascii=only).encode() for only in (True, False)}
    places = [
        (row.topic, row.partition, row.offset)
        for row in connection.execute(sa.select(table), execution_options={"yield_per": 1000})
        if row.key == asset_id.encode() or any(name in (row.payload or b"") for name in spellings)
    ]
    for place in places:
        connection.execute(table.delete().where(sa.tuple_(*table.primary_key.c) == place))
    return len(places)
