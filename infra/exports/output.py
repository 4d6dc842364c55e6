"""Results on their way to standard output, and how their cells are spelt."""

import csv
import io
import json
import math
import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import repeat
from typing import Any, NamedTuple, TextIO, TypeAlias

import numpy as np

from flexcast.infra.messages.timestamps import format_time
from flexcast.infra.spreadsheets import marked
from flexcast.models.arrays import Floats
from flexcast.models.calendar import MarketCalendar

DECIMALS = 9
"""Enough for any meter, and few enough to hide the rounding errors of sums."""

Cell: TypeAlias = str | float | None
Row: TypeAlias = Sequence[Cell]


class ExportTable(NamedTuple):
    """The rows are made as they are written, so that memory does not grow with the store."""

    header: Sequence[str]
    rows: Iterable[Row]


def numbers(values: Floats, decimals: int = DECIMALS) -> list[float]:
    # Adding zero turns -0.0 into 0.0.
    return (np.round(values.astype(np.float64), decimals) + 0.0).tolist()


def cell(value: str | float | bool | None) -> Cell:
    """One value of any type; what is not known is an empty cell."""
    if isinstance(value, str):
        return marked(value)
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if value is None or not math.isfinite(value):
        return None
    return value if isinstance(value, int) else round(float(value), DECIMALS) + 0.0


def period_rows(
    calendar: MarketCalendar,
    leading: Sequence[str],
    periods: Iterable[int],
    *columns: Iterable[Cell],
) -> Iterator[Row]:
    """For each period: the leading texts, `start`, `minutes`, and one cell of each column."""
    seconds = calendar.period_seconds
    starts = [format_time(period * seconds) for period in periods]
    texts = (repeat(marked(text)) for text in leading)
    return zip(*texts, starts, repeat(calendar.period_minutes), *columns, strict=False)


def write_csv(table: ExportTable) -> None:
    with standard_output() as output:
        writer = csv.writer(output, lineterminator="\n")
        writer.writerow(table.header)
        writer.writerows(table.rows)


def write_json(document: dict[str, Any] | Iterator[dict[str, Any]]) -> None:
    """One object, or an array with an object on each line, written as they are made."""
    with standard_output() as output:
        if isinstance(document, dict):
            print(json.dumps(document), file=output)
            return
        separator = "["
        for item in document:
            output.write(f"{separator}\n{json.dumps(item)}")
            separator = ","
        output.write("[]\n" if separator == "[" else "\n]\n")


@contextmanager
def standard_output() -> Iterator[TextIO]:
    """UTF-8 whatever the locale. A reader that has seen enough, such as `head`, is no error."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", newline="\n", write_through=False)
    try:
        yield sys.stdout
        sys.stdout.flush()
    except BrokenPipeError:
        # Python flushes once more as it exits, and would report that failure.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
