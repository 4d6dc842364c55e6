"""Exports of what each asset, and the whole fleet, can promise."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import repeat
from typing import Any

import sqlalchemy as sa
from numpy.typing import NDArray

from flexcast.infra.exports.output import Cell, ExportTable, Row, cell, numbers
from flexcast.infra.exports.scope import ExportScope
from flexcast.infra.messages.timestamps import format_time
from flexcast.infra.settings.toml import Settings
from flexcast.infra.store import envelopes
from flexcast.models.envelopes.envelope import Envelope
from flexcast.models.envelopes.fleet_total import fleet_envelope

_COLUMNS = ("start", "minutes", "risk", "change_kw", "hold_minutes")


def promises(
    connection: sa.Connection, _: Settings, selection: ExportScope, fleet: bool = False
) -> ExportTable:
    days = _by_day(connection, selection)
    if fleet:
        sums = (fleet_envelope(of_day.values()) for of_day in days if of_day)
        rows = (row for total in sums for row in zip(*_columns(total), strict=True))
        return ExportTable(_COLUMNS, rows)
    header = ("asset_id", *_COLUMNS, "state_source", "recovery_hours")
    return ExportTable(header, (row for of_day in days for row in _asset_rows(of_day)))


def _by_day(connection: sa.Connection, selection: ExportScope) -> Iterator[dict[str, Envelope]]:
    for day in filter(selection.has_day, envelopes.days(connection)):
        stored = envelopes.of_day(connection, day)
        yield {name: Envelope.from_bytes(stored[name]) for name in selection.among(stored)}


def _asset_rows(of_day: Mapping[str, Envelope]) -> Iterator[Row]:
    for asset_id, envelope in of_day.items():
        notes = repeat(envelope.state_source), repeat(cell(envelope.recovery_hours))
        columns = _columns(envelope.columns())
        yield from zip(repeat(cell(asset_id)), *columns, *notes, strict=False)


def _columns(columns: Mapping[str, NDArray[Any]]) -> list[Iterable[Cell]]:
    return [
        map(format_time, columns["start"].tolist()),
        columns["minutes"].tolist(),
        numbers(columns["risk"]),
        numbers(columns["change_kw"]),
        columns["hold_minutes"].tolist(),
    ]
