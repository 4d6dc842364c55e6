"""Store every input but readings: assets, prices, weather, signals, trades and the grid."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import sqlalchemy as sa

from flexcast.infra.messages.decoding import ReceivedWeather, Signals
from flexcast.infra.records import (
    CELL_SECONDS,
    GridConditions,
    Kind,
    Names,
    Prices,
    Records,
    Trades,
)
from flexcast.infra.store import assets, series, trades, weather
from flexcast.infra.store.series import Stretch
from flexcast.models.arrays import Floats, Ints
from flexcast.models.grid.conditions import WHOLE_ZONE


def save(connection: sa.Connection, kind: Kind, records: Records) -> None:
    match records:
        case Signals():
            stretches = [
                stretch
                for asset_id, rows in _rows_by_name(records.key).items()
                for stretch in _of_spans(asset_id, records, rows, records.revision[rows])
            ]
            series.save(connection, kind, stretches)
        case Prices():
            rows = np.arange(len(records.key))
            series.save(connection, kind, _of_spans(WHOLE_ZONE, records, rows, 0 * rows))
        case ReceivedWeather():
            weather.save(connection, records)
        case GridConditions():
            for quantity, rows in _rows_by_name(records.quantity).items():
                group, time, value = records.group[rows], records.time[rows], records.value[rows]
                series.save(connection, quantity, _of_grid(group, time, value))
        case Trades():
            trades.save(connection, records)
        case list():
            assets.register(connection, records)


def _of_spans(key: str, prices: Prices, rows: Ints, revision: Ints) -> list[Stretch]:
    """One stretch for each unbroken run of rows."""
    start, end = prices.start[rows] // CELL_SECONDS, prices.end[rows] // CELL_SECONDS
    values, widths = prices.price_per_mwh[rows], end - start
    breaks = (start[1:] != end[:-1]) | (revision[1:] != revision[:-1])
    return [
        Stretch(
            key,
            int(start[run.start]),
            np.repeat(values[run], widths[run]),
            int(revision[run.start]),
        )
        for run in _runs(np.flatnonzero(breaks) + 1, len(rows))
    ]


def _of_grid(group: Names, time: Ints, value: Floats) -> list[Stretch]:
    return [
        stretch
        for name, rows in _rows_by_name(group).items()
        for stretch in _of_samples(name, time[rows], value[rows])
    ]


def _of_samples(key: str, time: Ints, values: Floats) -> list[Stretch]:
    """Each sample stands for the cell that it falls in, and the last one sent wins."""
    cells = (time // CELL_SECONDS).tolist()
    return [Stretch(key, cell, values[row : row + 1]) for row, cell in enumerate(cells)]


def _rows_by_name(names: Names) -> dict[str, Ints]:
    """The rows that have each name, in their order."""
    coded = pa.array(names, pa.large_string()).dictionary_encode()
    codes = coded.indices.to_numpy()
    order, ends = np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes)).tolist()
    return {
        name: order[begin:end]
        for name, begin, end in zip(coded.dictionary.to_pylist(), [0, *ends], ends, strict=False)
    }


def _runs(breaks: Ints, length: int) -> Iterator[slice]:
    edges = [0, *breaks.tolist(), length] if length else []
    return map(slice, edges, edges[1:])
