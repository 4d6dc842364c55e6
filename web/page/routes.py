"""What the web server answers. Nothing here changes the project."""

import threading
from collections.abc import Callable
from datetime import datetime, timedelta
from importlib.metadata import version
from typing import Any

from fastapi import FastAPI, HTTPException, Request, Response
from fastapi.responses import JSONResponse, PlainTextResponse, StreamingResponse
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4

from flexcast.infra.monitoring.health import Health, check_health
from flexcast.infra.monitoring.metrics import exposition
from flexcast.infra.project import Project
from flexcast.models.errors import FlexcastError, UnavailableError
from flexcast.web.page.asset_view import asset_detail
from flexcast.web.page.overview import overview, shown_day
from flexcast.web.page.rendering import plotly_js, render, to_json

REUSE_FACTOR = 20
"""A result is reused for this many times as long as it took, so that however many people look, a
large fleet's stream keeps nearly all of the processor, and a small fleet's page is never stale."""
LONGEST_REUSE = timedelta(seconds=15)
"""A choice: how stale an answer may be."""

Clock = Callable[[], datetime]
_HEADERS = {"Cache-Control": "no-store", "X-Content-Type-Options": "nosniff"}


class _Reused:
    """Work that one request does, and that those who come with it or soon after it share."""

    def __init__(self, work: Callable[[], Any], clock: Clock) -> None:
        self._work, self._clock, self._lock = work, clock, threading.Lock()
        self._result: Any = None
        self._expires: datetime | None = None

    def __call__(self) -> Any:
        asked = self._clock()
        with self._lock:
            if self._expires is None or asked >= self._expires:
                began = self._clock()
                self._result = self._work()
                ended = self._clock()
                self._expires = ended + min((ended - began) * REUSE_FACTOR, LONGEST_REUSE)
            return self._result


def application(project: Project, clock: Clock) -> FastAPI:
    app = FastAPI(openapi_url=None, exception_handlers={FlexcastError: _unavailable})
    health = _Reused(lambda: check_health(project, clock()), clock)
    fleet = _Reused(lambda: _overview(project, health(), clock), clock)
    library = f"plotly-{version('plotly')}.js"

    @app.get("/")
    def page() -> Response:
        context = {"zone": project.settings.zone, "simulated": False, "details": {}}
        html = render("operator.html", served=True, plotly=library, overview=fleet, **context)
        return StreamingResponse(html, media_type="text/html", headers=_HEADERS)

    @app.get(f"/{library}")
    def chart_library() -> Response:
        headers = {"Cache-Control": "max-age=31536000, immutable"}
        return Response(plotly_js(), media_type="text/javascript", headers=headers)

    @app.get("/overview.json")
    def overview_data() -> Response:
        return _json(fleet())

    @app.get("/asset.json")
    def asset_data(id: str) -> Response:
        return _json(_asset(project, health(), id))

    @app.get("/metrics")
    def metrics() -> Response:
        return Response(exposition(health(), project.settings), media_type=CONTENT_TYPE_PLAIN_0_0_4)

    # Not in a worker thread, so that it answers while all of those wait for a database.
    @app.api_route("/healthz", methods=["GET", "HEAD"])
    async def alive() -> Response:
        return PlainTextResponse("ok\n")

    return app


def _overview(project: Project, health: Health, clock: Clock) -> dict[str, Any]:
    try:
        return overview(project, health)
    except FlexcastError as error:
        return overview(project, Health(clock(), {"store": str(error)}, (), None))


def _asset(project: Project, health: Health, asset_id: str) -> dict[str, Any]:
    if health.stored is None:
        raise UnavailableError(health.unreachable["store"])
    if asset_id not in health.stored.meters:
        raise HTTPException(404, "there is no such asset")
    clock, today = health.stored.clocks.get(asset_id), shown_day(health, project.settings)
    with project.store.read() as connection:
        return asset_detail(connection, project.calendar, asset_id, clock, today)


def _json(data: dict[str, Any]) -> Response:
    return Response(to_json(data), media_type="application/json", headers=_HEADERS)


async def _unavailable(_: Request, error: Exception) -> Response:
    return JSONResponse({"detail": str(error)}, status_code=503, headers=_HEADERS)
