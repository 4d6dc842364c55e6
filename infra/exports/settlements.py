"""Exports of the fleet's daily accounts, and of each customer's bill."""

from collections.abc import Iterator
from dataclasses import fields

import sqlalchemy as sa

from flexcast.infra.exports.output import ExportTable, Row, cell
from flexcast.infra.exports.scope import ExportScope
from flexcast.infra.settings.toml import Settings
from flexcast.infra.spreadsheets import marked
from flexcast.infra.store import settlements
from flexcast.infra.store.settlements import Settlement


def accounts(
    connection: sa.Connection, _: Settings, selection: ExportScope, all_versions: bool = False
) -> ExportTable:
    # When a settlement was made is left out, so that equal runs give equal exports.
    figures = [field.name for field in fields(Settlement) if field.name not in ("day", "made_at")]
    rows = (
        [settled.day.isoformat(), *(cell(getattr(settled, name)) for name in figures)]
        for settled in _settled(connection, selection, all_versions)
    )
    return ExportTable(["day", *figures], rows)


def bills(
    connection: sa.Connection, _: Settings, selection: ExportScope, all_versions: bool = False
) -> ExportTable:
    header: tuple[str, ...] = (
        "asset_id",
        "day",
        "kwh",
        "amount",
        "flat_amount",
        "version",
        "unmetered_periods",
    )
    header += ("spot_amount", "contract", "provisional")
    days = _settled(connection, selection, all_versions)
    return ExportTable(
        header, (row for day in days for row in _bill_rows(connection, selection, day))
    )


def _settled(
    connection: sa.Connection, selection: ExportScope, all_versions: bool
) -> Iterator[Settlement]:
    for newest in settlements.latest(connection, selection.first_day):
        if selection.has_day(newest.day):
            yield from settlements.versions(connection, newest.day) if all_versions else [newest]


def _bill_rows(
    connection: sa.Connection, selection: ExportScope, settled: Settlement
) -> Iterator[Row]:
    by_asset = {bill.asset_id: bill for bill in settlements.bills_of(connection, settled)}
    for asset_id in selection.among(by_asset):
        bill = by_asset[asset_id]
        yield (
            marked(asset_id),
            settled.day.isoformat(),
            cell(bill.kwh),
            f"{bill.amount + 0.0:.2f}",
            f"{bill.flat_amount + 0.0:.2f}",
            settled.version,
            bill.unmetered_periods,
            "" if bill.spot_amount is None else f"{bill.spot_amount + 0.0:.2f}",
            bill.contract,
            str(bill.provisional).lower(),
        )
