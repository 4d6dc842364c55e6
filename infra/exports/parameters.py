"""The export of each asset's model as it stands, with the kind of flexibility that it shows."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import sqlalchemy as sa

from flexcast.infra.exports.output import Cell, ExportTable, cell
from flexcast.infra.exports.scope import ExportScope
from flexcast.infra.loading.asset_models import load_models
from flexcast.infra.loading.histories import load_histories
from flexcast.infra.messages.timestamps import format_time
from flexcast.infra.records import Asset
from flexcast.infra.settings.toml import Settings
from flexcast.infra.store import assets
from flexcast.models.calendar import MarketCalendar
from flexcast.models.characteristics.figures import COLUMNS, characterise, rarely_tested
from flexcast.models.history import RELEARN_DAYS, History
from flexcast.models.learning.learner import describe

ASSETS_AT_A_TIME = 200
"""A choice that bounds the histories in memory."""
_LEADING = ("asset_id", "model", "updated_at", "max_kw")


def models(connection: sa.Connection, settings: Settings, selection: ExportScope) -> ExportTable:
    """One row an asset. Parameters differ by model, so the header waits for all of the rows."""
    registered = assets.load(connection)
    chosen = [registered[asset_id] for asset_id in selection.among(registered)]
    described: dict[str, dict[str, Cell]] = {}
    for begin in range(0, len(chosen), ASSETS_AT_A_TIME):
        some = chosen[begin : begin + ASSETS_AT_A_TIME]
        described.update(_describe(connection, settings.calendar, some))
    rows = [described[asset_id] for asset_id in sorted(described)]
    parameters = (name for row in rows for name in row if name not in COLUMNS)
    header = list(dict.fromkeys((*_LEADING, *parameters, *COLUMNS)))
    return ExportTable(header, ([row.get(name) for name in header] for row in rows))


def response_histories(
    connection: sa.Connection, calendar: MarketCalendar, some: Sequence[Asset], now: int
) -> dict[str, History]:
    """What to judge each asset's response by: some weeks, or a year if its price seldom moves."""
    recent = load_histories(connection, calendar, some, now)
    rare = [asset for asset in some if rarely_tested(recent[asset.asset_id])]
    return recent | load_histories(connection, calendar, rare, now, RELEARN_DAYS)


def _describe(
    connection: sa.Connection, calendar: MarketCalendar, some: Sequence[Asset]
) -> Iterator[tuple[str, dict[str, Cell]]]:
    stored = load_models(connection, [asset.asset_id for asset in some])
    by_clock = defaultdict(list)
    for asset in some:
        if asset.asset_id in stored:
            by_clock[stored[asset.asset_id].live.until].append(asset)
    for now, together in by_clock.items():
        histories = response_histories(connection, calendar, together, now)
        for asset in together:
            values = {
                "asset_id": asset.asset_id,
                "updated_at": format_time(now * calendar.period_seconds),
                "max_kw": asset.max_kw,
                **describe(stored[asset.asset_id]),
                **characterise(histories[asset.asset_id]),
            }
            yield asset.asset_id, {name: cell(value) for name, value in values.items()}
