"""Let one `serve` at a time keep a project's schedule.

A second one in the same directory is refused. One elsewhere, on the same database, stands by until
the first stops or its lease runs out.
"""

import fcntl
import logging
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from uuid import uuid4

from flexcast.infra.project import Project
from flexcast.infra.store import schedule
from flexcast.models.errors import FlexcastError, ImpossibleRequestError

LOCK_FILE = "serve.lock"
RENEW_SECONDS = schedule.LEASE_SECONDS / 12
"""A choice: many renewals can fail before the lease runs out."""

logger = logging.getLogger(__name__)


@contextmanager
def schedule_lease(project: Project) -> Iterator[threading.Event]:
    """The event is set for as long as this process is the one to keep the schedule."""
    ours, ending = threading.Event(), threading.Event()
    with _only_one_here(project.directory) as holder:
        keeper = threading.Thread(target=_keep, args=(project, holder, ours, ending), daemon=True)
        keeper.start()
        try:
            yield ours
        finally:
            ending.set()
            keeper.join(RENEW_SECONDS)


@contextmanager
def _only_one_here(directory: Path) -> Iterator[str]:
    """Gives this directory's lasting name, so that a restart need not wait out its own lease."""
    with (directory / LOCK_FILE).open("a+") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise ImpossibleRequestError(
                f"another `flexcast serve` is running in {directory}: stop that one first"
            ) from None
        file.seek(0)
        if not (mark := file.read()):
            file.write(mark := uuid4().hex[:8])
            file.flush()
        yield f"{socket.gethostname()}:{directory} ({mark})"


def _keep(project: Project, holder: str, ours: threading.Event, ending: threading.Event) -> None:
    """While the store is away nobody can take the lease, so things stay as they are."""
    told = holder
    while not ending.is_set():
        with suppress(FlexcastError):
            with project.store.write() as connection:
                keeper = schedule.hold(connection, holder).holder
            if keeper == holder:
                ours.set()
            else:
                ours.clear()
            if keeper != told:
                role = "taking over" if keeper == holder else "standing by"
                logger.warning("%s: the schedule is kept by %s", role, keeper)
            told = keeper
        ending.wait(RENEW_SECONDS)
    with suppress(FlexcastError), project.store.write() as connection:
        schedule.release(connection, holder)
