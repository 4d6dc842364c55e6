"""Say that a disk is full, where SQLite reports only an I/O error."""

import shutil
from contextlib import suppress
from pathlib import Path

FULL_BELOW_BYTES = 16_000_000
"""A choice: SQLite gives back what a failed write took, so a full disk shows a little room."""


def with_disk_space(cause: str, file: Path) -> str:
    with suppress(OSError):
        if (free := shutil.disk_usage(file.parent).free) < FULL_BELOW_BYTES:
            return f"the disk is full, with {free / 1e6:.1f} MB free: make room on it ({cause})"
    return cause
