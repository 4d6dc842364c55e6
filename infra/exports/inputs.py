"""Exports of what came in: intervals, prices and signals, and what could not be used."""

from collections.abc import Iterable, Iterator

import numpy as np
import sqlalchemy as sa

from flexcast.infra.exports.output import ExportTable, Row, numbers, period_rows
from flexcast.infra.exports.scope import ExportScope
from flexcast.infra.messages.decoding import DeadLetter
from flexcast.infra.records import LATEST_TIME, Asset, Kind
from flexcast.infra.settings.toml import Settings
from flexcast.infra.spreadsheets import marked
from flexcast.infra.store import assets, dead_letters, meters, series
from flexcast.models.arrays import Floats, Ints
from flexcast.models.calendar import MarketCalendar
from flexcast.models.grid.conditions import WHOLE_ZONE
from flexcast.models.metering.quality import Quality

LONGEST_PAYLOAD = 32_000
"""Characters; a spreadsheet's cell holds 32,767. The dead-letters topic has the whole message."""

_QUALITY_NAMES = np.array([quality.name.lower() for quality in Quality], dtype=object)
_CONTROL_CHARACTERS = {code: f"\\x{code:02x}" for code in (*range(9), *range(11, 32), 127)}


def intervals(connection: sa.Connection, settings: Settings, selection: ExportScope) -> ExportTable:
    header = ("asset_id", "start", "minutes", "kwh", "quality")
    return ExportTable(header, _interval_rows(connection, settings.calendar, selection))


def prices(connection: sa.Connection, settings: Settings, selection: ExportScope) -> ExportTable:
    return _zone_prices(connection, settings, selection, Kind.PRICES)


def imbalance(connection: sa.Connection, settings: Settings, selection: ExportScope) -> ExportTable:
    return _zone_prices(connection, settings, selection, Kind.IMBALANCE)


def signals(connection: sa.Connection, settings: Settings, selection: ExportScope) -> ExportTable:
    calendar = settings.calendar
    rows = (
        row
        for asset_id, periods, values in signals_by_asset(connection, calendar, selection)
        for row in period_rows(calendar, [asset_id], periods.tolist(), numbers(values))
    )
    return ExportTable(("asset_id", "start", "minutes", "price_per_mwh"), rows)


def signals_by_asset(
    connection: sa.Connection, calendar: MarketCalendar, selection: ExportScope
) -> Iterator[tuple[str, Ints, Floats]]:
    """Each asset's id, the periods that it has a signal for, and their latest revision."""
    registered, span = assets.load(connection), selection.periods(calendar)
    for asset_id in selection.among(series.keys(connection, Kind.SIGNALS)):
        asset = registered.get(asset_id) or Asset(asset_id, max_kw=0.0)
        yield asset_id, *signals_of(connection, calendar, [asset], span)[asset_id]


def signals_of(
    connection: sa.Connection, calendar: MarketCalendar, members: Iterable[Asset], span: range
) -> dict[str, tuple[Ints, Floats]]:
    """An asset that has left has none from then on, even if they were sent before it was known."""
    wanted = {}
    for asset in members:
        left = -(-(asset.active_until or LATEST_TIME) // calendar.period_seconds)
        wanted[asset.asset_id] = range(span.start, min(span.stop, left))
    return series.load_known(connection, calendar, Kind.SIGNALS, wanted)


def unusable(connection: sa.Connection, settings: Settings, _: ExportScope) -> ExportTable:
    header = ("topic", "partition", "offset", "reason", "payload", "cause", "payload_bytes")
    letters = dead_letters.unresolved(connection)
    return ExportTable(header, (_letter_row(settings, letter) for letter in letters))


def _interval_rows(
    connection: sa.Connection, calendar: MarketCalendar, selection: ExportScope
) -> Iterator[Row]:
    max_kw = {asset.asset_id: asset.max_kw for asset in assets.load(connection).values()}
    extents = meters.extents(connection, calendar)
    for asset_id in selection.among(extents):
        periods = selection.within(calendar, extents[asset_id])
        stored = meters.load_each(connection, calendar, {asset_id: periods})[asset_id]
        kwh, quality = stored.graded(max_kw.get(asset_id), calendar.period_hours)
        present = np.flatnonzero(quality != Quality.MISSING.value)
        columns = numbers(kwh[present]), _QUALITY_NAMES[quality[present]]
        yield from period_rows(calendar, [asset_id], (periods.start + present).tolist(), *columns)


def _zone_prices(
    connection: sa.Connection, settings: Settings, selection: ExportScope, kind: Kind
) -> ExportTable:
    span = selection.periods(settings.calendar)
    known = series.load_known(connection, settings.calendar, kind, {WHOLE_ZONE: span})
    periods, values = known[WHOLE_ZONE]
    rows = period_rows(settings.calendar, [settings.zone], periods.tolist(), numbers(values))
    return ExportTable(("zone", "start", "minutes", "price_per_mwh"), rows)


def _letter_row(settings: Settings, letter: DeadLetter) -> Row:
    payload = letter.payload or b""
    return (
        marked(settings.topics.full_name(letter.topic)),
        letter.partition,
        letter.offset,
        _printable(letter.reason),
        _printable(payload.decode(errors="backslashreplace")),
        letter.cause,
        len(payload),
    )


def _printable(text: str) -> str:
    """Control characters would end a row early in some readers, or command a terminal."""
    return marked(text.translate(_CONTROL_CHARACTERS)[:LONGEST_PAYLOAD])
