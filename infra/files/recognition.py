"""Tells a file's format from its content; its name plays no part."""

from dataclasses import replace
from pathlib import Path

from flexcast.infra.files.containers import documents, unpacking
from flexcast.infra.files.containers.delimited import read_delimited
from flexcast.infra.files.containers.header import find_table
from flexcast.infra.files.containers.json_tables import table_of_json
from flexcast.infra.files.containers.parquet import PARQUET_MAGIC, read_parquet
from flexcast.infra.files.containers.text import WESTERN, find_encoding, first_text
from flexcast.infra.files.containers.workbook import read_workbook
from flexcast.infra.files.formats import (
    dwd,
    eloverblik,
    enedis,
    energinet,
    entsoe_document,
    entsoe_portal,
    fluvius,
    nordpool,
    not_read,
    open_meteo,
)
from flexcast.infra.files.limits import MAX_COLUMN_NAME
from flexcast.infra.files.read_options import ReadOptions
from flexcast.infra.files.table import Table
from flexcast.infra.records import Kind
from flexcast.models.errors import InvalidInputError

# Each of these gives a table in flexcast's own columns, or None for a format that is not its own.
JSON_FORMATS = (nordpool.read, eloverblik.read, enedis.read, open_meteo.read_json)
TABLE_FORMATS = (entsoe_portal.translate, energinet.translate, fluvius.translate, dwd.translate)

_UNREADABLE = {
    b"\xd0\xcf\x11\xe0": "an .xls or encrypted workbook; save it as .xlsx or CSV",
    b"%PDF": "a PDF; download the data as CSV",
    b"BZh9": "packed with bzip2; unpack it",
    b"\xfd7zXZ": "packed with xz; unpack it",
    b"\x28\xb5\x2f\xfd": "packed with zstd; unpack it",
    b"7z\xbc\xaf": "packed with 7-Zip; unpack it",
    unpacking.GZIP_MAGIC: "packed more than once; unpack it",
}


def open_table(path: Path, kind: Kind, options: ReadOptions) -> Table:
    table = _open(path, kind, options)
    if not table.header:
        table = open_meteo.read_sheet(table) or find_table(table, kind, options)
    if max(map(len, table.header), default=0) > MAX_COLUMN_NAME:
        raise InvalidInputError(
            f"a column's name is past the limit of {MAX_COLUMN_NAME} characters"
        )
    if table.kind is None:
        table = next(filter(None, (translate(table) for translate in TABLE_FORMATS)), table)
    if table.kind not in (None, kind):
        raise InvalidInputError(
            f"this {table.format} file holds {table.kind}, not {kind}; use `send {table.kind}`"
        )
    return table


def _open(path: Path, kind: Kind, options: ReadOptions) -> Table:
    start = unpacking.head(path)
    for magic, what in _UNREADABLE.items():
        if start.startswith(magic):
            raise InvalidInputError(f"it is {what}")
    if start.startswith(unpacking.ZIP_MAGIC):
        return read_workbook(path, kind, options)
    if options.sheet is not None:
        raise InvalidInputError("--sheet does not apply: it is not an .xlsx workbook")
    if start.startswith(PARQUET_MAGIC):
        return read_parquet(path)
    encoding = find_encoding(path, options.encoding)
    table = _open_text(path, encoding, kind, options)
    if encoding == WESTERN and options.encoding is None:
        note = "It is not UTF-8, and is read as Windows-1252 (see --encoding)."
        return replace(table, notes=(*table.notes, note))
    return table


def _open_text(path: Path, encoding: str, kind: Kind, options: ReadOptions) -> Table:
    start = first_text(path, encoding)
    not_read.refuse_by_name(start)
    if start.startswith("<"):
        return entsoe_document.read(documents.read_text(path, encoding))
    if documents.JSON_START.match(start):
        values = documents.parse_json(documents.read_text(path, encoding))
        known = filter(None, (read(values) for read in JSON_FORMATS))
        return next(known, None) or table_of_json(values)
    return read_delimited(path, encoding, kind, options)
