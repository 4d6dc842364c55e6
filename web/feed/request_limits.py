"""How much a controller may ask of the feed."""

import asyncio
import threading
from collections import Counter
from datetime import datetime

from fastapi import HTTPException, Request
from starlette.requests import ClientDisconnect

from flexcast.infra.records import MAX_MESSAGE_BYTES

REQUESTS_PER_MINUTE = 600
"""For each asset. A choice: a controller can catch up on a week of readings, one by one."""
BYTES_PER_REQUEST = 10_000
"""A body counts as one more request for each so many bytes. A choice: six full ones a minute."""
MAX_BODY_BYTES = MAX_MESSAGE_BYTES
BODY_SECONDS = 60
"""A choice: a full body arrives in this time over a slow mobile link."""


class RateLimit:
    """Counts each asset's requests in the present minute of the clock. Threads may share it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._minute = 0
        self._counts: Counter[str] = Counter()

    def spend(self, asset_id: str, now: datetime, requests: int = 1) -> None:
        minute, second = divmod(int(now.timestamp()), 60)
        with self._lock:
            if minute > self._minute:
                self._minute, self._counts = minute, Counter()
            self._counts[asset_id] += requests
            is_over = self._counts[asset_id] > REQUESTS_PER_MINUTE
        if is_over:
            detail = f"an asset may make {REQUESTS_PER_MINUTE} requests a minute"
            raise HTTPException(429, detail, {"Retry-After": str(60 - second)})


async def limited_body(request: Request, most_bytes: int) -> bytes:
    """A body that is too large is refused before the rest of it is read."""
    too_large = HTTPException(413, f"a body may have {most_bytes:,} bytes")
    if int(request.headers.get("content-length", 0)) > most_bytes:
        raise too_large
    body = bytearray()
    try:
        async with asyncio.timeout(BODY_SECONDS):
            async for chunk in request.stream():
                body += chunk
                if len(body) > most_bytes:
                    raise too_large
    except (TimeoutError, ClientDisconnect):
        raise HTTPException(408, f"a body must arrive within {BODY_SECONDS} seconds") from None
    return bytes(body)
