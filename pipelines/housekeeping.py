"""What every runner does between its rounds of batches."""

import gc
import time
from collections.abc import Callable
from datetime import UTC, datetime

from flexcast.infra.project import Project
from flexcast.infra.publishing.queued_orders import relay_orders
from flexcast.infra.records import Output
from flexcast.infra.retention import prune
from flexcast.infra.store import lessons, outbox

PRUNE_EVERY_SECONDS = 3600
"""A choice: the retention is counted in days."""
BUSY_RELAY_SECONDS = 10
"""A choice. The bid needs forecasts in the store, so a busy stream seldom stops to publish."""


class Housekeeping:
    def __init__(self, project: Project, after_round: Callable[[], None] | None) -> None:
        self._project = project
        self._after_round = after_round
        self._prune_at = 0
        self._relayed_at = time.monotonic()

    def run(self, is_busy: bool = False) -> bool:
        """Apply the retention when it is due, and publish part of the outbox, if any waits."""
        project = self._project
        # A round's statements leave cycles, and the command's high threshold would keep them.
        gc.collect(0)
        if self._after_round:
            self._after_round()
        if (now := int(time.time())) >= self._prune_at and not self._has_lessons():
            prune(project, now)
            self._prune_at = now + PRUNE_EVERY_SECONDS
        if is_busy and time.monotonic() < self._relayed_at + BUSY_RELAY_SECONDS:
            return False
        batched = project.settings.topics.batched_output
        rows = outbox.relay(project.store, project.log, batched, wait=False, without=Output.BIDS)
        rows += relay_orders(project, datetime.now(UTC), wait=False)
        self._relayed_at = time.monotonic()
        return rows > 0

    def _has_lessons(self) -> bool:
        """A model that is still catching up needs the days that the retention would delete."""
        with self._project.store.read() as connection:
            return lessons.any_waiting(connection)
