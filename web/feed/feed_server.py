"""The feed's routes as one application, and its server."""

import gc
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime
from importlib.metadata import version

from fastapi import FastAPI

from flexcast.infra.project import Project
from flexcast.web.feed.door import Door
from flexcast.web.feed.fetch_log import FetchLog
from flexcast.web.feed.openadr_routes import openadr_routes
from flexcast.web.feed.price_routes import price_routes
from flexcast.web.feed.reading_routes import reading_routes
from flexcast.web.feed.refusals import refuse_as_problems
from flexcast.web.feed.sign_in_routes import sign_in_routes
from flexcast.web.listening import serving


def feed_application(project: Project, clock: Callable[[], datetime], fetches: FetchLog) -> FastAPI:
    app = FastAPI(
        title="flexcast's feed",
        version=version("flexcast"),
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        responses={"4XX": {"description": "Refused. The body says why."}},
    )
    door = Door(project, clock)
    app.include_router(price_routes(project, door, fetches))
    app.include_router(reading_routes(project, door))
    app.include_router(sign_in_routes(door))
    app.include_router(openadr_routes(project, door, fetches))
    refuse_as_problems(app)
    return app


@contextmanager
def serve_feed(
    project: Project, listener: socket.socket, clock: Callable[[], datetime]
) -> Iterator[threading.Thread]:
    """Answer on a socket until the block ends. By then, every fetch is recorded."""
    fetches = FetchLog(project)
    app = feed_application(project, clock, fetches)
    gc.freeze()  # Searching all that has been imported would hold up every request under way.
    with fetches.saving(), serving(app, listener) as thread:
        yield thread
