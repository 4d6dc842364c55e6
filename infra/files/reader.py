"""The one way in for files: recognise, check everything, then give out records."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Literal, TypeAlias, overload

from flexcast.infra.files.assets import AssetList
from flexcast.infra.files.cells.names import clean_name
from flexcast.infra.files.containers.unpacking import STANDARD_INPUT, unpack
from flexcast.infra.files.read_options import ReadOptions
from flexcast.infra.files.read_summary import Remarks
from flexcast.infra.files.recognition import open_table
from flexcast.infra.files.reshaping.chosen_rows import rows_where
from flexcast.infra.files.series.contents import Series
from flexcast.infra.files.table import RowError
from flexcast.infra.records import Asset, Kind, Prices, Readings, Records, WeatherSamples
from flexcast.models.errors import InvalidInputError

Contents: TypeAlias = AssetList | Series
"""Both have a `summary`, and give their records as `batches()` or `whole()`."""


@contextmanager
def read_file(
    path: Path, kind: Kind, options: ReadOptions, name: str | None = None
) -> Iterator[Contents]:
    """Check a whole file, or standard input for "-", before any of it is given out.

    Each asset's rows come oldest first; rows that overlap keep the file's order, so that the later
    one wins. Memory is bounded: rows wait in a temporary folder. Messages call the file `name`.
    """
    _check_options(kind, options)
    name = name or ("standard input" if path == STANDARD_INPUT else str(path))
    with TemporaryDirectory(prefix="flexcast-") as folder:
        yield _check(path, name, kind, options, Path(folder))


@overload
def read_whole(path: Path, kind: Literal[Kind.ASSETS], options: ReadOptions) -> list[Asset]: ...
@overload
def read_whole(path: Path, kind: Literal[Kind.READINGS], options: ReadOptions) -> Readings: ...
@overload
def read_whole(path: Path, kind: Literal[Kind.WEATHER], options: ReadOptions) -> WeatherSamples: ...
@overload
def read_whole(
    path: Path, kind: Literal[Kind.PRICES, Kind.IMBALANCE, Kind.SIGNALS], options: ReadOptions
) -> Prices: ...
@overload
def read_whole(path: Path, kind: Kind, options: ReadOptions) -> Records: ...
def read_whole(path: Path, kind: Kind, options: ReadOptions) -> Records:
    """All of a file's records in one batch, in the order of `read_file`."""
    with read_file(path, kind, options) as contents:
        return contents.whole()


def _check(path: Path, name: str, kind: Kind, options: ReadOptions, scratch: Path) -> Contents:
    row_word = "line"
    try:
        table = open_table(unpack(path, scratch), kind, options)
        row_word = table.row_word
        table = rows_where(table, options.where)
        remarks = Remarks(dict.fromkeys(table.notes))
        if kind is Kind.ASSETS:
            return AssetList(table, options, remarks)
        return Series(table, kind, options, remarks, scratch)
    except RowError as error:
        raise InvalidInputError(f"{name}, {row_word} {error.number}: {error}") from None
    except InvalidInputError as error:
        raise type(error)(f"{name}: {error}") from None
    except OSError as error:
        raise InvalidInputError(f"{name} cannot be read: {error.strerror or error}") from None


def _check_options(kind: Kind, options: ReadOptions) -> None:
    """Refuse a flag that the kind has no use for, rather than ignore it."""
    has_intervals = kind not in (Kind.ASSETS, Kind.WEATHER, Kind.GRID)
    misplaced = {
        "--asset": options.asset is not None and kind not in (Kind.READINGS, Kind.SIGNALS),
        "--wide": options.wide and kind not in (Kind.READINGS, Kind.SIGNALS),
        "--minutes": options.minutes is not None and not has_intervals,
        "--stamp": options.stamp is not None and not has_intervals,
        "--unit": options.unit is not None and kind is Kind.GRID,
        "--clock-change": options.clock_change is not None and kind is Kind.ASSETS,
        "--sum": bool(options.sum) and (kind is not Kind.READINGS or options.wide),
        "--subtract": bool(options.subtract) and (kind is not Kind.READINGS or options.wide),
        "--positive": options.positive is not None and kind is not Kind.READINGS,
        "--later-wins": options.later_wins and kind is Kind.ASSETS,
        "--keep-estimated": options.keep_estimated and kind is not Kind.READINGS,
    }
    for flag in filter(misplaced.get, misplaced):
        raise InvalidInputError(f"{flag} does not apply to {kind}")
    try:
        if options.asset is not None and not clean_name(options.asset):
            raise ValueError("is empty")
    except ValueError as error:
        raise InvalidInputError(f"--asset {error}") from None
