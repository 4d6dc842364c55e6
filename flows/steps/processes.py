"""Spread a step's chunks of assets over the machine's cores."""

import multiprocessing
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import TypeVar

Chunk = TypeVar("Chunk")
Result = TypeVar("Result")

MOST_PROCESSES = 4
"""A choice, which keeps their memory together to about a GB and a half."""


def in_processes(
    work: Callable[[Chunk], Result], chunks: Sequence[Chunk], chunks_worth_a_process: int
) -> Iterator[Result]:
    """Each chunk's result, in order. A process takes seconds to start, so few chunks get none."""
    processes = min(os.cpu_count() or 1, MOST_PROCESSES, len(chunks) // chunks_worth_a_process)
    if processes < 2:
        yield from map(work, chunks)
        return
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(processes, context, initializer=_end_with_parent) as pool:
        yield from pool.map(work, chunks)


def _end_with_parent() -> None:
    """A pool's process would otherwise wait for ever, once its parent is killed."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
