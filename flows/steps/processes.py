"""Spread a step's chunks of assets over the machine's cores."""

import gc
import multiprocessing
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import TypeVar

from flexcast.infra.project import Project
from flexcast.infra.settings.toml import Settings

Chunk = TypeVar("Chunk")
Result = TypeVar("Result")

MOST_PROCESSES = 4
"""A choice, which keeps their memory together to about a GB and a half."""


_project: Project
"""In a pool's process."""


def in_processes(
    project: Project,
    work: Callable[[Project, Chunk], Result],
    chunks: Sequence[Chunk],
    chunks_worth_a_process: int,
) -> Iterator[Result]:
    """Each chunk's result, in order. A process takes seconds to start, so few chunks get none."""
    processes = min(os.cpu_count() or 1, MOST_PROCESSES, len(chunks) // chunks_worth_a_process)
    if processes < 2:
        yield from (work(project, chunk) for chunk in chunks)
        return
    context, opening = multiprocessing.get_context("spawn"), (project.directory, project.settings)
    with ProcessPoolExecutor(processes, context, _begin, (*opening, gc.get_threshold())) as pool:
        yield from pool.map(partial(_with_project, work), chunks)


def _begin(directory: Path, settings: Settings, gc_threshold: tuple[int, int, int]) -> None:
    global _project
    _project = Project(directory, settings)
    gc.set_threshold(*gc_threshold)
    _end_with_parent()


def _with_project(work: Callable[[Project, Chunk], Result], chunk: Chunk) -> Result:
    return work(_project, chunk)


def _end_with_parent() -> None:
    """A pool's process would otherwise wait for ever, once its parent is killed."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
