"""Requests to a web service: patient, bounded in size and time, and silent about tokens."""

import logging
import re
import time
from collections.abc import Mapping
from dataclasses import dataclass
from importlib.metadata import version

import httpx
from tenacity import RetryCallState, retry, retry_if_exception, stop_after_attempt

from flexcast.infra.files.limits import MAX_DOCUMENT_BYTES
from flexcast.infra.files.table import quote
from flexcast.models.errors import InvalidInputError, UnavailableError

# Choices: a short outage is ridden out, and a fetch that hangs ends well before the next is due.
ATTEMPTS = 4
TIMEOUT_SECONDS = 60
MAX_REPLY_SECONDS = 300
MAX_WAIT_SECONDS = 360
"""Energinet is reported to ask for up to 5 minutes. A longer wait is left to the next run."""
RATE_LIMIT_SECONDS = 60
"""For a service that does not say: all three count requests by the minute or longer."""
_TOKEN = re.compile(r"(?i)\b(securityToken|apikey)=[^&\s\"'<]+")

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Reply:
    service: str
    status: int
    body: bytes

    @property
    def text(self) -> str:
        return self.body.decode(errors="replace")

    def refusal(self, reason: str | None = None) -> InvalidInputError:
        return InvalidInputError(f"{self.service} refused the request {self._shown(reason)}")

    def outage(self, reason: str | None = None) -> UnavailableError:
        return UnavailableError(
            f"{self.service} gave no data, and may be down {self._shown(reason)}"
        )

    def _shown(self, reason: str | None) -> str:
        return f"({self.status}): {quote(reason or ' '.join(self.text.split()), 300)}"


class _TryLaterError(UnavailableError):
    def __init__(self, message: str, wait_seconds: float | None = None) -> None:
        super().__init__(message)
        self.wait_seconds = wait_seconds


def _is_worth_waiting(error: BaseException) -> bool:
    return isinstance(error, _TryLaterError) and (error.wait_seconds or 0) <= MAX_WAIT_SECONDS


def _wait_seconds(state: RetryCallState) -> float:
    """As long as the service asks; else 2, 4 and 8 seconds."""
    asked = getattr(state.outcome and state.outcome.exception(), "wait_seconds", None)
    return 2.0**state.attempt_number if asked is None else asked


def _announce_wait(state: RetryCallState) -> None:
    error = state.outcome and state.outcome.exception()
    logger.warning("%s. Waiting %g s.", error, state.upcoming_sleep)


@retry(
    retry=retry_if_exception(_is_worth_waiting),
    wait=_wait_seconds,
    stop=stop_after_attempt(ATTEMPTS),
    before_sleep=_announce_wait,
    reraise=True,
)
def get(service: str, url: str, query: Mapping[str, str], token: str | None = None) -> Reply:
    """Any reply but one that says to try later. `token` is blanked out of its body.

    Redirects are not followed, since they would carry the token to another host.
    """
    logging.getLogger("httpx").addFilter(_hide_tokens)
    headers = {"User-Agent": f"flexcast/{version('flexcast')}"}
    try:
        with httpx.stream("GET", url, params=query, headers=headers, timeout=TIMEOUT_SECONDS) as r:
            _check_available(service, r)
            _check_address(service, r)
            body = _read_body(service, r)
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        raise _TryLaterError(f"{service} cannot be reached: {_hidden(str(error))}") from None
    if token:
        body = body.replace(token.encode(), b"***")
    return Reply(service, r.status_code, body)


def _check_available(service: str, response: httpx.Response) -> None:
    is_limited = response.status_code == httpx.codes.TOO_MANY_REQUESTS
    if is_limited or response.is_server_error:
        asked = response.headers.get("Retry-After", "")
        unasked = RATE_LIMIT_SECONDS if is_limited else None
        wait = float(asked) if asked.isdecimal() else unasked
        cause = "has had too many requests" if is_limited else "is out of order"
        raise _TryLaterError(f"{service} {cause} ({response.status_code})", wait)


def _check_address(service: str, response: httpx.Response) -> None:
    if response.has_redirect_location:
        elsewhere = quote(response.headers["Location"].partition("?")[0], 200)
        raise InvalidInputError(
            f"{service} points to {elsewhere} ({response.status_code}):"
            " if you trust that address, set it under [fetch]"
        )


def _read_body(service: str, response: httpx.Response) -> bytes:
    body, deadline = bytearray(), time.monotonic() + MAX_REPLY_SECONDS
    for chunk in response.iter_bytes():
        body += chunk
        if len(body) > MAX_DOCUMENT_BYTES or time.monotonic() > deadline:
            raise UnavailableError(
                f"{service}'s reply is past the limit of {MAX_DOCUMENT_BYTES / 1e6:g} MB "
                f"or {MAX_REPLY_SECONDS} seconds"
            )
    return bytes(body)


def _hidden(text: str) -> str:
    return _TOKEN.sub(r"\1=***", text)


def _hide_tokens(record: logging.LogRecord) -> bool:
    """httpx logs each request's address, query and all."""
    record.msg, record.args = _hidden(record.getMessage()), None
    return True
