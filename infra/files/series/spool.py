"""Sorts any number of rows by key and time, on disk, in bounded memory.

Rows are written in sorted runs. A sample of each run's sort keys then cuts all runs into pieces of
about equal size, and each piece is gathered from the runs and sorted alone.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from flexcast.infra.files.series.rows import ROW, Rows
from flexcast.models.arrays import Ints

RUN_ROWS = 1 << 18
SAMPLE_STRIDE = 1 << 7
"""Choices that bound the rows in memory, and the samples that find them on disk."""


@dataclass(frozen=True)
class _SortedRun:
    first_row: int
    length: int
    samples: Ints


class Spool:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._runs: list[_SortedRun] = []
        self._waiting: list[Rows] = []
        self._waiting_rows = 0

    def add(self, rows: Rows) -> None:
        self._waiting.append(rows)
        self._waiting_rows += len(rows)
        if self._waiting_rows >= RUN_ROWS:
            self._write_run()

    def pieces(self) -> Iterator[Rows]:
        """All rows, by key, time and place in the file. It can be called again.

        A key's rows come in one piece, or, if they are very many, in long stretches.
        """
        self._write_run()
        carried = np.zeros(0, ROW)
        for piece in self._merged():
            rows = np.concatenate([carried, piece])
            cut = int(np.searchsorted(rows["key"], rows["key"][-1]))
            if len(rows) - cut > RUN_ROWS // 2:
                cut = int(np.searchsorted(sort_keys(rows), sort_keys(rows[-RUN_ROWS // 4 :])[0]))
            if cut:
                yield rows[:cut]
            carried = rows[cut:]
        if len(carried):
            yield carried

    def _write_run(self) -> None:
        if self._waiting_rows:
            rows = _sorted(np.concatenate(self._waiting))
            with self._path.open("ab") as file:
                first_row = file.tell() // ROW.itemsize
                file.write(rows.tobytes())
            self._runs.append(_SortedRun(first_row, len(rows), sort_keys(rows[::SAMPLE_STRIDE])))
        self._waiting, self._waiting_rows = [], 0

    def _merged(self) -> Iterator[Rows]:
        if not self._runs:
            return
        samples = np.sort(np.concatenate([run.samples for run in self._runs]))
        step = RUN_ROWS // SAMPLE_STRIDE
        done = [0] * len(self._runs)
        for bound in [*samples[step::step], np.iinfo(np.int64).max]:
            parts = [self._read(run, at, bound) for run, at in zip(self._runs, done, strict=True)]
            done = [at + len(part) for at, part in zip(done, parts, strict=True)]
            if any(map(len, parts)):
                yield _sorted(np.concatenate(parts))

    def _read(self, run: _SortedRun, start: int, bound: int) -> Rows:
        """The run's rows from `start` on whose sort key is below `bound`."""
        stop = min(run.length, int(np.searchsorted(run.samples, bound)) * SAMPLE_STRIDE)
        if stop <= start:
            return np.zeros(0, ROW)
        offset = (run.first_row + start) * ROW.itemsize
        rows = np.fromfile(self._path, ROW, count=stop - start, offset=offset)
        return rows[: np.searchsorted(sort_keys(rows), bound)]


def sort_keys(rows: Rows) -> Ints:
    """Key and time in one number. Times up to the year 2500 fit in 34 bits."""
    return rows["key"].astype(np.int64) << 34 | rows["time"]


def _sorted(rows: Rows) -> Rows:
    return rows.take(np.lexsort((rows["number"], sort_keys(rows))))
