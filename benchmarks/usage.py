"""What other processes use, from Linux's /proc."""

import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from flexcast.infra.services.postgres import LocalPostgres

PARENT, CPU_TICKS, RESIDENT_PAGES = 1, slice(11, 15), 21
"""Fields of a process's `stat` after its name. The ticks include those of its ended children."""


def server_cpu_s(postgres: LocalPostgres) -> float:
    """Since it started."""
    ticks = sum(sum(map(int, fields[CPU_TICKS])) for fields in _with_children([postgres.pid]))
    return ticks / os.sysconf("SC_CLK_TCK")


def resident_bytes(pids: Iterable[int]) -> int:
    """Of these processes and their children. What they share is counted for each."""
    pages = sum(int(fields[RESIDENT_PAGES]) for fields in _with_children(pids))
    return pages * os.sysconf("SC_PAGE_SIZE")


def _with_children(pids: Iterable[int]) -> Iterator[list[str]]:
    wanted = set(pids)
    for stat in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError):  # It has just ended.
            fields = stat.read_text().rpartition(")")[2].split()
            if wanted & {int(stat.parent.name), int(fields[PARENT])}:
                yield fields
