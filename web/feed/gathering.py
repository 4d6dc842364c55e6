"""Answer the requests that arrive together in one go.

A visit to the store costs more than what one request reads there. The busier the feed is, the more
requests share each visit, so a rush makes it more efficient where it would otherwise build a queue.
"""

import asyncio
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Generic, TypeVar

Question = TypeVar("Question")
Reply = TypeVar("Reply")

GATHER_SECONDS = 0.02
"""The pause between visits in a rush. A choice: a fleet of 100,000 then sends about seven."""


class Gathering(Generic[Question, Reply]):
    def __init__(self, answer: Callable[[Sequence[Question]], Sequence[Reply | Exception]]) -> None:
        """`answer` gives each question a reply or a refusal. What it raises, they all get."""
        self._answer, self._lock, self._thread = answer, threading.Lock(), ThreadPoolExecutor(1)
        self._waiting: list[tuple[Question, Future[Reply]]] = []

    async def ask(self, question: Question) -> Reply:
        reply: Future[Reply] = Future()
        with self._lock:
            self._waiting.append((question, reply))
            if len(self._waiting) == 1:
                self._thread.submit(self._answer_all)
        return await asyncio.wrap_future(reply)

    def _answer_all(self) -> None:
        with self._lock:
            taken, self._waiting = self._waiting, []
        asked = [pair for pair in taken if pair[1].set_running_or_notify_cancel()]
        try:
            outcomes = self._answer([question for question, _ in asked])
        except Exception as error:
            outcomes = [error] * len(asked)
        for (_, reply), outcome in zip(asked, outcomes, strict=True):
            if isinstance(outcome, Exception):
                reply.set_exception(outcome)
            else:
                reply.set_result(outcome)
        if len(taken) > 1:
            time.sleep(GATHER_SECONDS)
