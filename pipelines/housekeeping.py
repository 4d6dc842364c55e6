"""What every runner does between its rounds of batches."""

import gc
import time
from collections.abc import Callable

from flexcast.infra.project import Project
from flexcast.infra.retention import prune
from flexcast.infra.store import lessons, outbox

PRUNE_EVERY_SECONDS = 3600
"""A choice: the retention is counted in days."""


class Housekeeping:
    def __init__(self, project: Project, after_round: Callable[[], None] | None) -> None:
        self._project = project
        self._after_round = after_round
        self._prune_at = 0

    def run(self) -> bool:
        """Apply the retention when it is due, and publish part of the outbox, if any waits."""
        project = self._project
        # A round's statements leave cycles, and the command's high threshold would keep them.
        gc.collect(0)
        if self._after_round:
            self._after_round()
        if (now := int(time.time())) >= self._prune_at and not self._has_lessons():
            prune(project, now)
            self._prune_at = now + PRUNE_EVERY_SECONDS
        batched = project.settings.topics.batched_output
        return outbox.relay(project.store, project.log, batched, wait=False) > 0

    def _has_lessons(self) -> bool:
        """A model that is still catching up needs the days that the retention would delete."""
        with self._project.store.read() as connection:
            return lessons.any_waiting(connection)
