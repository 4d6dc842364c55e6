"""Tells a file's format from its content; its name plays no part."""

from pathlib import Path

from flexcast.infra.files.delimited import read_delimited
from flexcast.infra.files.options import ReadOptions
from flexcast.infra.files.table import Table
from flexcast.infra.files.text import find_encoding
from flexcast.infra.records import Kind


def open_table(path: Path, kind: Kind, options: ReadOptions) -> Table:
    return read_delimited(path, find_encoding(path, options.encoding), kind, options)
