"""The schedule of `serve`, with its retries, on a clock that jumps from one try to the next."""

import heapq
from collections.abc import Callable, Iterable
from datetime import datetime, timedelta

from flexcast.flows.scheduled_work import WORK
from flexcast.models.errors import FlexcastError
from flexcast.models.trading.timetable import Occasion


def take_turns(turns: Iterable[Occasion], attempt: Callable[[Occasion, datetime], None]) -> None:
    """Raises the error of a turn that `serve` would give up on."""
    queue = [(turn.due, rank, 1, turn) for rank, turn in enumerate(turns)]
    heapq.heapify(queue)
    while queue:
        now, rank, tries, turn = heapq.heappop(queue)
        try:
            attempt(turn, now)
        except FlexcastError as error:
            work = WORK[turn.duty.step]
            if not work.is_worth_retrying(turn, error, tries, now):
                raise
            later = now + timedelta(seconds=work.retry_seconds)
            heapq.heappush(queue, (later, rank, tries + 1, turn))
