"""How quickly the feed answers when a whole fleet fetches tomorrow's prices.

    python -m benchmarks.feed [--controllers 100000] [--per-second 340] [--database URL]

Each controller has its own token and prices, and opens its own connection. Requests arrive at
random moments, whether or not earlier ones are answered, and each is timed from when it was due.
The peer is the same web server handing out one fixed reply, with no token and no store.
"""

import argparse
import asyncio
import json
import multiprocessing
import socket
import tempfile
import time
from collections.abc import Callable
from datetime import UTC, datetime
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import numpy as np
from fastapi import FastAPI, Response

from flexcast.infra.project import Project
from flexcast.infra.records import Asset, Kind
from flexcast.infra.store import assets, series, tokens
from flexcast.web.feed.feed_server import serve_feed
from flexcast.web.listening import listen, serving

NOW = datetime(2025, 11, 4, 12, 5, tzinfo=UTC)
TOMORROW = "2025-11-05"
PERIODS = 96
PEER_REQUESTS = 3000
SETTINGS = {"zone": "DK1", "timezone": "Europe/Copenhagen", "country": "DK"}


def fill(project: Project, count: int) -> list[bytes]:
    """Prices for today and tomorrow. Returns each controller's request, in a random order."""
    calendar, random = project.calendar, np.random.default_rng(0)
    names = [f"home-{n}" for n in random.permutation(count)]
    first, requests = calendar.periods_of(NOW.date()).start, []
    for begin in range(0, count, 5000):
        some = names[begin : begin + 5000]
        prices = random.uniform(0, 200, (len(some), 2 * PERIODS)).round(2)
        rows = [series.stretch_of(calendar, n, first, p) for n, p in zip(some, prices, strict=True)]
        with project.store.write() as connection:
            assets.register(connection, (Asset(name, 11.0) for name in some))
            series.save(connection, Kind.SIGNALS, rows)
            requests += [request(name, tokens.create(connection, name, 0)) for name in some]
    return [requests[n] for n in random.permutation(count)]


def request(asset_id: str, token: str) -> bytes:
    return (
        f"GET /v1/assets/{asset_id}/prices?day={TOMORROW} HTTP/1.1\r\nHost: feed\r\n"
        f"Authorization: Bearer {token}\r\nConnection: close\r\n\r\n"
    ).encode()


def feed_server(listener: socket.socket, pipe: Connection, directory: Path) -> None:
    with Project.open(directory) as project, serve_feed(project, listener, lambda: NOW):
        tell_cpu_time(pipe)


def peer_server(listener: socket.socket, pipe: Connection, _: Path) -> None:
    rate = {"start": NOW.isoformat(), "end": NOW.isoformat(), "value": 0.12345}
    app, body = FastAPI(), json.dumps([rate] * PERIODS).encode()

    @app.get("/v1/assets/{asset_id}/prices")
    async def prices(asset_id: str) -> Response:
        return Response(body, media_type="application/json")

    with serving(app, listener):
        tell_cpu_time(pipe)


def tell_cpu_time(pipe: Connection) -> None:
    """Before the run, and after it."""
    for _ in range(2):
        pipe.recv()
        pipe.send(time.process_time())


async def fetch_all(port: int, requests: list[bytes], per_second: float) -> list[float]:
    """The seconds that each took. A reply that lacks any price ends the run."""
    waits: list[float] = []

    async def fetch(text: bytes, due: float) -> None:
        reader, writer = await asyncio.open_connection("127.0.0.1", port)
        writer.write(text)
        reply = await reader.read()
        waits.append(time.perf_counter() - due)
        writer.close()
        if reply.count(b'"value"') != PERIODS:
            raise RuntimeError(f"not a day of prices: {reply[:200]!r}")

    gaps = np.random.default_rng(1).exponential(1 / per_second, len(requests))
    async with asyncio.TaskGroup() as group:
        for text, due in zip(requests, time.perf_counter() + gaps.cumsum(), strict=True):
            await asyncio.sleep(due - time.perf_counter())
            group.create_task(fetch(text, due))
    return waits


def measure(
    server: Callable[..., None], directory: Path, requests: list[bytes], per_second: float
) -> str:
    ours, theirs = multiprocessing.Pipe()
    with listen("127.0.0.1", 0, "another port") as listener:
        port, spawn = listener.getsockname()[1], multiprocessing.get_context("spawn")
        process = spawn.Process(target=server, args=(listener, theirs, directory), daemon=True)
        process.start()
        asyncio.run(fetch_all(port, requests[:1], per_second))
        ours.send(None)
        cpu_before, began = ours.recv(), time.perf_counter()
        waits = asyncio.run(fetch_all(port, requests, per_second))
        seconds = time.perf_counter() - began
        ours.send(None)
        cpu_ms = (ours.recv() - cpu_before) / len(requests) * 1000
        process.join()
    p50, p99, worst = np.percentile(waits, [50, 99, 100]) * 1000
    return (
        f"{len(requests):,} fetches in {seconds:.0f} s: p50 {p50:.1f} ms, p99 {p99:.1f} ms,"
        f" worst {worst:.0f} ms; {cpu_ms:.2f} ms of the server's CPU each"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--controllers", type=int, default=100_000)
    parser.add_argument("--per-second", type=float, default=340, help="100,000 in 5 minutes")
    parser.add_argument("--database", help="An empty PostgreSQL database. Without it, SQLite.")
    options = parser.parse_args()
    table: dict[str, Any] = SETTINGS | ({"database": options.database} if options.database else {})
    with tempfile.TemporaryDirectory() as folder, Project.create(Path(folder), table) as project:
        requests, rate = fill(project, options.controllers), options.per_second
        print("feed:", measure(feed_server, project.directory, requests, rate), flush=True)
        with project.store.read() as connection:
            recorded = sum(token.fetched_at is not None for token in tokens.load(connection))
        print(f"      {recorded:,} are recorded as fetched")
        print("peer:", measure(peer_server, project.directory, requests[:PEER_REQUESTS], rate))


if __name__ == "__main__":
    main()
