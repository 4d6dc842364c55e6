"""The one array form that rows of every timed kind share while they are sorted and checked."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from flexcast.infra.files.table import RowError
from flexcast.models.arrays import Bools
from flexcast.models.market_clock import MARKET_NAMES

Rows: TypeAlias = NDArray[Any]
ROW = np.dtype(
    [
        ("number", np.int64),  # The row's place in its file.
        ("time", np.int64),
        ("value", np.float64),
        ("extra", np.float64),  # A state of charge, a trade's price, or a forecast's time of issue.
        ("seconds", np.int32),  # The interval's length; 0 for an instant.
        ("key", np.int32),  # The asset, zone, group or trade, as a `Vocabulary` codes it.
        ("label", np.int32),  # A meter's channel, a trade's block, or which quantity it is.
        ("market", np.int16),  # A trade's, as an index of `TRADE_MARKETS`.
        ("is_power", np.int8),
        ("is_unmeasured", np.int8),  # Unlike an empty channel, it spoils the net value.
    ]
)
UNKNOWN_LENGTH = -1
SHORTEST_DAY_SECONDS = 23 * 3600
"""That of the spring clock change."""
TRADE_MARKETS = (None, *MARKET_NAMES)


def refuse(rows: Rows, faulty: Bools, cause: str) -> None:
    """Refuse the file for its first faulty row, if it has one."""
    if faulty.any():
        raise RowError(int(rows["number"][faulty].min()), cause)


def run_starts(*columns: NDArray[Any]) -> Bools:
    """Where a run of rows that are equal in all the columns begins."""
    starts = np.zeros(len(columns[0]), dtype=bool)
    starts[:1] = True
    for column in columns:
        starts[1:] |= column[1:] != column[:-1]
    return starts
