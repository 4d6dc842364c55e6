"""Note what each controller fetched, without making it wait for a write to the store.

A note that is lost with the process errs on the safe side: that controller is not counted on
until it fetches again.
"""

import logging
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from flexcast.infra.project import Project
from flexcast.infra.store import tokens
from flexcast.infra.store.tokens import Fetch
from flexcast.models.errors import FlexcastError
from flexcast.web.feed.door import Caller

SAVE_SECONDS = 1.0
"""A choice: a few hundred notes share a commit, and none is noticeably late."""

logger = logging.getLogger(__name__)


class FetchLog:
    def __init__(self, project: Project) -> None:
        self._project, self._lock = project, threading.Lock()
        self._unsaved: dict[str, Fetch] = {}

    def note(self, caller: Caller, prices_until: int) -> None:
        self._add({caller.token_hash: Fetch(int(caller.now.timestamp()), prices_until)})

    def save(self) -> None:
        with self._lock:
            fetches, self._unsaved = self._unsaved, {}
        if not fetches:
            return
        try:
            with self._project.store.write() as connection:
                tokens.record_fetches(connection, fetches)
        except FlexcastError as error:
            logger.warning("fetches are not recorded yet: %s", error)
            self._add(fetches)

    @contextmanager
    def saving(self) -> Iterator[None]:
        """Save in the background while the block runs, and once more when it ends."""
        ending = threading.Event()

        def keep_saving() -> None:
            while not ending.wait(SAVE_SECONDS):
                self.save()
            self.save()

        saver = threading.Thread(target=keep_saving, daemon=True)
        saver.start()
        try:
            yield
        finally:
            ending.set()
            saver.join()

    def _add(self, fetches: Mapping[str, Fetch]) -> None:
        with self._lock:
            for token_hash, new in fetches.items():
                old = self._unsaved.get(token_hash, new)
                latest = Fetch(max(old.at, new.at), max(old.prices_until, new.prices_until))
                self._unsaved[token_hash] = latest
