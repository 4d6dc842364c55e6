"""Hand a bid to the user's own program or web service."""

import os
import shlex
import subprocess
import tempfile
from pathlib import Path

import httpx

from flexcast.infra.settings.operations import OperationOptions
from flexcast.models.errors import UnavailableError

TOKEN_VARIABLE = "FLEXCAST_SUBMIT_TOKEN"
BID_ID_VARIABLE = "FLEXCAST_BID_ID"
ANSWER_BYTES = 300
"""A choice: enough of the hook's answer to show why it failed."""


def submit(options: OperationOptions, directory: Path, bid_id: str, orders: bytes) -> str | None:
    """A short piece of the hook's answer, or None if no hook is set.

    A bid is submitted again after a failure or a crash, with the same `bid_id`. Raises
    UnavailableError unless the hook took it.
    """
    seconds = options.submit_timeout_seconds
    if options.submit_command is not None:
        return _run(shlex.split(options.submit_command), directory, bid_id, orders, seconds)
    if options.submit_url is not None:
        return _post(options.submit_url, bid_id, orders, seconds)
    return None


def _run(words: list[str], directory: Path, bid_id: str, orders: bytes, seconds: float) -> str:
    # A pipe would be held open, past the time limit, by any process that the program leaves behind.
    with tempfile.TemporaryFile() as output:
        try:
            status = subprocess.run(
                words,
                input=orders,
                stdout=output,
                stderr=output,
                cwd=directory,
                env=os.environ | {BID_ID_VARIABLE: bid_id},
                timeout=seconds,
            ).returncode
        except subprocess.TimeoutExpired:
            raise UnavailableError(f"{words[0]} did not end within {seconds:g} s") from None
        except OSError as error:
            raise UnavailableError(f"{words[0]} cannot be run: {error.strerror}") from None
        output.seek(max(output.seek(0, os.SEEK_END) - ANSWER_BYTES, 0))
        answer = _one_line(output.read())
    if status:
        raise UnavailableError(f"{words[0]} ended with status {status}: {answer or 'no output'}")
    return answer


def _post(url: str, bid_id: str, orders: bytes, seconds: float) -> str:
    """Errors name only the host, since the rest of an address may hold a secret."""
    headers = {"Content-Type": "application/json", "Idempotency-Key": bid_id}
    if token := os.environ.get(TOKEN_VARIABLE, "").strip():
        headers["Authorization"] = f"Bearer {token}"
    try:
        with httpx.stream("POST", url, content=orders, headers=headers, timeout=seconds) as reply:
            answer = _one_line(next(reply.iter_bytes(ANSWER_BYTES), b""))
    except (httpx.HTTPError, httpx.InvalidURL, UnicodeError) as error:
        raise UnavailableError(f"submit_url gave no answer: {type(error).__name__}") from None
    if not reply.is_success:
        raise UnavailableError(f"{reply.url.host} answered {reply.status_code}: {answer}")
    return answer


def _one_line(answer: bytes) -> str:
    text = answer.decode(errors="replace")
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())
