"""How the feed says no: as a problem in the form of RFC 9457, which is OpenADR's too."""

import logging
from http import HTTPStatus

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from starlette.exceptions import HTTPException

from flexcast.models.errors import FlexcastError

RETRY_SECONDS = 30
"""After an outage. A choice: about what a broker or a database takes to restart."""

logger = logging.getLogger(__name__)


def refuse_as_problems(app: FastAPI) -> None:
    @app.exception_handler(HTTPException)
    async def refused(_: Request, error: HTTPException) -> Response:
        return _problem(error.status_code, error.detail, dict(error.headers or {}))

    @app.exception_handler(RequestValidationError)
    async def malformed(_: Request, error: RequestValidationError) -> Response:
        fault = error.errors()[0]
        return _problem(400, f"{fault['loc'][1]}: {fault['msg']}", {})

    @app.exception_handler(FlexcastError)
    async def unavailable(_: Request, error: FlexcastError) -> Response:
        """The cause names our own machines, so it is for the log and not for the customer."""
        logger.warning("the feed could not answer: %s", error)
        return _problem(503, "try again shortly", {"Retry-After": str(RETRY_SECONDS)})


def _problem(status: int, detail: str, headers: dict[str, str]) -> Response:
    title = HTTPStatus(status).phrase
    problem = {"type": "about:blank", "title": title, "status": status, "detail": detail}
    return JSONResponse(problem, status, headers)
