"""Keep the workers running, and end them with all that they started.

A fault or a long computation in one of them so never holds up the others, or the health check.
"""

import ctypes
import logging
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress

WATCH_SECONDS = 0.2
"""A choice: how long a worker's end may go unnoticed."""
GRACE_SECONDS = 5
"""After this a worker is killed, which is safe: all its work is committed whole or not at all. A
choice."""
LONGEST_BACKOFF_SECONDS = 60
"""A choice: a worker that keeps failing is started again once a minute."""
_PR_SET_CHILD_SUBREAPER = 36
"""From Linux's `prctl.h`."""

logger = logging.getLogger(__name__)


class _Worker:
    """A process that leads a group of its own. Its standard input closes if we die."""

    def __init__(self, name: str, command: Sequence[str], inherited: Sequence[int]) -> None:
        self._name, self._command, self._inherited = name, command, inherited
        self._process: subprocess.Popen[bytes] | None = None
        self._start_at = self._backoff = 0.0

    def tend(self, now: float) -> None:
        if self._process is None and now >= self._start_at:
            self._process = subprocess.Popen(
                self._command,
                stdin=subprocess.PIPE,
                start_new_session=True,
                pass_fds=self._inherited,
            )
        elif self._process and (status := self._process.poll()) is not None:
            self.finish(now)
            ran_long = now - self._start_at > LONGEST_BACKOFF_SECONDS
            self._backoff = 1 if ran_long else min(2 * self._backoff or 1, LONGEST_BACKOFF_SECONDS)
            self._start_at = now + self._backoff
            logger.error(
                "the %s ended with status %d; starting again in %d s",
                self._name,
                status,
                self._backoff,
            )

    def ask_to_stop(self) -> None:
        if self._process:
            self._process.terminate()

    def finish(self, deadline: float) -> None:
        if self._process is None:
            return
        with self._process:
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(max(deadline - time.monotonic(), 0))
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._process.pid, signal.SIGKILL)
        with suppress(ChildProcessError):
            while True:
                os.waitpid(-self._process.pid, 0)
        self._process = None


def supervise(
    commands: Mapping[str, Sequence[str]],
    stop: threading.Event,
    is_wanted: Callable[[str], bool],
    inherited: Mapping[str, Sequence[int]],
) -> None:
    """Run each named command while it is wanted, again whenever it ends, until `stop` is set.

    `inherited` has the open files, such as a socket, that a command is handed.
    """
    _adopt_orphans()
    workers = [
        _Worker(name, command, inherited.get(name, ())) for name, command in commands.items()
    ]
    try:
        while not stop.is_set():
            for name, worker in zip(commands, workers, strict=True):
                if is_wanted(name):
                    worker.tend(time.monotonic())
                else:
                    worker.finish(time.monotonic())
            time.sleep(WATCH_SECONDS)
    finally:
        for worker in workers:
            worker.ask_to_stop()
        deadline = time.monotonic() + GRACE_SECONDS
        for worker in workers:
            worker.finish(deadline)


def end_with_supervisor() -> None:
    """For a worker: if the supervisor is killed, end too, with the whole process group."""

    def watch() -> None:
        os.read(sys.stdin.fileno(), 1)
        os.killpg(os.getpid(), signal.SIGKILL)

    threading.Thread(target=watch, daemon=True).start()


def _adopt_orphans() -> None:
    """Become the parent of what a worker leaves behind, so as to see it gone before we exit."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
